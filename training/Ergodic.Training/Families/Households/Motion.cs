using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>The drift of a scalar state, and its exposure to each aggregate Brownian shock.</summary>
public sealed record ScalarMotion(Tensor Drift, params Tensor[] Volatility)
{
    /// <summary>For a regime, the rate at which it switches either way.</summary>
    internal Tensor? SwitchRate { get; private init; }

    public static ScalarMotion Switching(Tensor rate) => new(0) { SwitchRate = rate };

    internal Tensor Exposure(int shock) => Volatility.ElementAtOrDefault(shock) ?? 0;
}

/// <summary>How agents and scalar states move, and what Itô's lemma makes of that for any unknown.</summary>
public sealed class Motion
{
    private readonly Economy at;
    private readonly ScalarMotion[] scalars;
    private readonly Tensor variance, featureDrift;
    private readonly Tensor[] featureVolatility;

    /// <param name="at">The economy.</param>
    /// <param name="drift">
    /// The drift of the agents' state. It cannot point off the grid, and is cut to zero where it would.
    /// </param>
    /// <param name="volatility">The exposure of their state to each aggregate shock.</param>
    /// <param name="switching">
    /// The rate from each type (a row) to each other type: a number, or a table of shape [1, nodes].
    /// </param>
    /// <param name="scalars">The motion of each scalar state.</param>
    /// <param name="ownVolatility">
    /// The exposure to a Brownian shock of the agent's own, if any. The grid's ends then reflect.
    /// </param>
    public Motion(
        Economy at, Tensor drift, Tensor[] volatility, Tensor[][] switching, ScalarMotion[]? scalars = null,
        Tensor? ownVolatility = null)
    {
        Mistakes.RequireOneEach((scalars ??= []).Length, at.Model.Scalars.Select(scalar => scalar.Name), "motion");
        Mistakes.RequireOneEach(volatility.Length, at.Model.Shocks, "volatility of the agents' state");
        Mistakes.Fitted(drift, at.Shape, $"drift of {at.Agents.State.Name}");
        if (switching.Length != at.Agents.Types || switching.Any(row => row.Length != at.Agents.Types))
            throw new ArgumentException($"The switching rates need {at.Agents.Types} rows and columns, one for each type.");
        (this.at, this.scalars, OwnVolatility) = (at, scalars, ownVolatility?.Broadcast(at.Shape));
        Drift = Clip(drift, Wall(at.Bottom, double.MinValue), Wall(at.Top, double.MaxValue)).Broadcast(at.Shape);
        Volatility = [.. volatility.Select(table => table.Broadcast(at.Shape))];
        variance = Total(Volatility.Append(OwnVolatility ?? 0).Select(Square));

        int width = switching.SelectMany(row => row).Max(rate => rate.Size);
        Generator = Stack([.. switching.Select((row, from) => Stack([.. row.Select((rate, to) =>
            (to == from ? -Total(row.Where((_, other) => other != from)) : rate).Broadcast([1, width]).Reshape(width))]))]);

        // The features move by the weak form of the forward equation, so no equation sees the error of the distribution's step.
        featureVolatility =
            [.. Volatility.Select((table, shock) => at.Shift(table, scalars.Select(scalar => scalar.Exposure(shock))))];
        featureDrift = at.Shift(Drift, scalars.Select(scalar => scalar.Drift)) + at.Join([],
            at.Integrate(variance * at.Masses, at.Summaries.Curvatures) / 2
            + at.Integrate(Distribution.Switch(at.Masses, Generator), at.Summaries.Levels));

        static Tensor Wall(Tensor mask, double elsewhere) => (1 - mask) * elsewhere;
    }

    public Tensor Drift { get; }

    public Tensor[] Volatility { get; }

    public Tensor? OwnVolatility { get; }

    /// <summary>
    /// Takes (masses, a time) to the chances of switching within it, of shape [from, to, nodes]. It is for rates that move with
    /// the masses too fast to be held fixed over half a step.
    /// </summary>
    public Func<Tensor, Tensor, Tensor>? Chances { get; init; }

    /// <summary>The switching rates, of shape [from, to, nodes or 1], with rows that add up to zero.</summary>
    internal Tensor Generator { get; }

    /// <summary>The expected rate of change of an unknown for an agent whose type does not switch.</summary>
    public Tensor DriftOf(Unknown unknown)
    {
        if (at.Representation.Sampled is (Tensor shocks, double dt)) return SampledDrift(unknown, shocks, dt);
        Economy.Table f = at.TableOf(unknown);
        Tensor aggregate = at.Along(unknown, featureDrift);
        foreach ((Tensor own, Tensor direction) in Volatility.Zip(featureVolatility))
        {
            Tensor response = at.Along(unknown, direction);
            aggregate += own * response.MatMul(at.Agents.Grid.Slope) + response.Derivative(at.Features, direction) * 0.5;
        }
        return Drift * Where(Drift > 0, f.SlopeAhead, f.SlopeBehind) + variance * 0.5 * f.Curvature + aggregate;
    }

    /// <summary>
    /// The exposure of an unknown to an aggregate shock, through the agent's own state and through the economy's.
    /// </summary>
    public Tensor VolatilityOf(Unknown unknown, int shock = 0) =>
        Volatility[shock] * at.Slope(unknown) + at.Exposure(unknown, featureVolatility[shock]);

    /// <summary>The expected rate of change of a table through switches of type.</summary>
    public Tensor Jumps(Tensor table) =>
        Total(Enumerable.Range(0, at.Agents.Types).Select(to => Generator.At(1, to) * table.Broadcast(at.Shape)[to]));

    /// <summary>
    /// The states after a step, and the chances of switching in each half of it, of shape [halves, from, to, nodes or 1].
    /// Switching on each side of the move keeps paths close to the equations.
    /// </summary>
    internal (Tensor[] States, Tensor Chances) Next(Tensor shocks, Tensor dt)
    {
        Grid grid = at.Agents.Grid;
        Tensor half = dt * 0.5, before = Chances?.Invoke(at.Masses, half) ?? Distribution.Chances(Generator, half);
        Tensor masses = Distribution.Switch(at.Masses, before), destinations = at.State + Change(Drift, Volatility, shocks, dt);
        masses = OwnVolatility is null
            ? grid.Transport(masses, destinations)
            : grid.Diffuse(masses, destinations, OwnVolatility * Sqrt(dt));
        Tensor after = Chances?.Invoke(masses, half) ?? before;

        List<Tensor> states = [Distribution.Switch(masses, after)];
        int jump = Volatility.Length;
        foreach ((Tensor now, ScalarMotion scalar) in at.States.Skip(1).Zip(scalars))
        {
            states.Add(scalar.SwitchRate is { } rate
                ? Where(shocks[jump++] < (1 - Exp(-2 * rate * dt)) / 2, 1 - now, now)
                : now + Change(scalar.Drift, scalar.Volatility, shocks, dt));
        }
        return ([.. states], Stack(before, after));
    }

    // The change over one simulated step less its martingale part. An agent's own shock is averaged over two points.
    private Tensor SampledDrift(Unknown unknown, Tensor shocks, double dt)
    {
        Tensor later = at.TableAt(unknown, Next(shocks, dt).States);
        Tensor destinations = at.State + Change(Drift, Volatility, shocks, dt);
        Tensor spread = (OwnVolatility ?? 0) * Math.Sqrt(dt);
        Tensor arrived = (at.Agents.Grid.Resample(later, destinations - spread)
            + at.Agents.Grid.Resample(later, destinations + spread)) / 2;
        Tensor change = arrived - at[unknown];
        Tensor noise = Change(0, [.. Volatility.Select((_, shock) => VolatilityOf(unknown, shock))], shocks, dt);
        return (change - noise) / dt;
    }

    private static Tensor Change(Tensor drift, Tensor[] volatility, Tensor shocks, Tensor dt) =>
        drift * dt + Total(volatility.Select((exposure, i) => exposure * (shocks[i] * Sqrt(dt))));

    private static Tensor Total(IEnumerable<Tensor> terms) => terms.Aggregate((Tensor)0, (sum, term) => sum + term);
}
