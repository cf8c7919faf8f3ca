namespace Ergodic.Runtime;

/// <summary>
/// Takes <see cref="Twins"/> through a step with the same shocks, where those alone would not keep them together: at a
/// barrier, and between regimes. It leaves the law of each twin as it is.
/// </summary>
/// <remarks>
/// Paths that have both met a reflecting barrier are one path from then on. But the step graph reflects by a mirror,
/// which would only make them change places. So twins that it has both reflected are joined. A path may also meet the
/// barrier within a step and leave it, so the step is tried as well at the extremes of the Brownian bridge.
/// </remarks>
internal sealed class Coupling(Bundle bundle, Economies twins, Impulse impulse, double dt) : IDisposable
{
    // The step of the difference that shows a reflection, as a share of the state's size.
    private const double Perturbation = 1e-9;

    private readonly (string State, int Entry)[] states =
        impulse.HasPeriods ? [] : Twins.ContinuousStates(bundle.Manifest);

    // A regime is a state of two levels, which the jump of the same name switches.
    private readonly (int Shock, string State)[] regimes =
    [
        .. from shock in bundle.Manifest.Shocks.Index()
           where shock.Item.Kind == ShockKind.Jump && bundle.Manifest.States.Contains(shock.Item.Name)
           where bundle.Manifest.Variables[shock.Item.Name].Levels == 2
           select (shock.Index, shock.Item.Name),
    ];

    private readonly HashSet<(int Pair, string State, int Entry)> met = [];
    private Economies? probe;

    private int Pairs => twins.Step.Batch / 2;

    /// <summary>Draws each pair's shocks from its key, or with none turns them off.</summary>
    public void Draw(RandomKey?[] keys)
    {
        for (int row = 0; row < twins.Step.Batch; row++) twins.Draw(row, keys[row / 2]);

        // Twins in different regimes take opposite draws. They then never switch at once, and meet when either does.
        for (int pair = 0; pair < Pairs; pair++)
        {
            foreach ((int shock, string state) in regimes)
            {
                bool differ = twins.Step[state, Twins.Shocked(pair)][0] != twins.Step[state, Twins.Other(pair)][0];
                ref double draw = ref twins.Step[Ports.Shocks, Twins.Shocked(pair)][shock];
                if (differ && keys[pair] is not null) draw = 1 - draw;
            }
        }
    }

    /// <summary>Runs the step graph, and notes which twins meet a barrier in the step.</summary>
    public void Evaluate(RandomKey?[] keys)
    {
        met.Clear();
        if (impulse.MayMeetBarrier && AreApart())
        {
            double[] drawn = [.. twins.Step[Ports.Shocks]];
            foreach (int side in new[] { -1, 1 })
            {
                MoveToExtreme(side, keys);
                twins.Evaluate(dt);
                NoteReflections();
                drawn.CopyTo(twins.Step[Ports.Shocks], 0);
            }
        }
        twins.Evaluate(dt);
        NoteReflections();
    }

    /// <summary>Makes the next state the current one.</summary>
    public void Advance()
    {
        twins.Advance();
        foreach ((int pair, string state, int entry) in met)
            twins.Step[state, Twins.Shocked(pair)][entry] = twins.Step[state, Twins.Other(pair)][entry];
    }

    public void Dispose() => probe?.Dispose();

    private bool AreApart() => Enumerable.Range(0, Pairs).Any(pair => states.Any(x =>
        twins.Step[x.State, Twins.Shocked(pair)][x.Entry] != twins.Step[x.State, Twins.Other(pair)][x.Entry]));

    // Draws the least or the greatest value within the step of the impulse's Brownian motion, given where it ends.
    private void MoveToExtreme(int side, RandomKey?[] keys)
    {
        for (int row = 0; row < twins.Step.Batch; row++)
        {
            if (keys[row / 2] is not { } key) continue;
            double uniform = key[bundle.Manifest.Shocks.Count].Uniform;
            ref double end = ref twins.Step[Ports.Shocks, row][impulse.Index];
            end = (end + side * Math.Sqrt(end * end - 2 * Math.Log(uniform))) / 2;
        }
    }

    // Twins change places when both are reflected, but also when other states draw them past each other.
    private void NoteReflections()
    {
        foreach ((string state, int entry) in states)
        {
            string next = Ports.Next(state);
            for (int pair = 0; pair < Pairs; pair++)
            {
                (int shocked, int other) = (Twins.Shocked(pair), Twins.Other(pair));
                double Gap(string port) => twins.Step[port, shocked][entry] - twins.Step[port, other][entry];
                if (Gap(state) * Gap(next) < 0 && IsReflected(shocked, other, state, entry)
                    && IsReflected(other, shocked, state, entry))
                {
                    met.Add((pair, state, entry));
                }
            }
        }
    }

    // A reflected state falls as its own starting value rises. That is moved towards the twin's, to stay in its range.
    private bool IsReflected(int row, int twin, string state, int entry)
    {
        probe ??= new(bundle, 2);
        Twins.Copy(twins.Step, row, probe.Step, 0);
        Twins.Copy(twins.Step, row, probe.Step, 1);
        (double value, double toward) = (twins.Step[state, row][entry], twins.Step[state, twin][entry]);
        double move = Math.CopySign(Perturbation * (Math.Abs(value) + Math.Abs(toward)), toward - value);
        probe.Step[state, 1][entry] += move;
        probe.Evaluate(dt);
        return (probe.Step[Ports.Next(state), 1][entry] - probe.Step[Ports.Next(state), 0][entry]) * move < 0;
    }
}
