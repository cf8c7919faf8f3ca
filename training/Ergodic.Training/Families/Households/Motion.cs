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
    private readonly Named<ScalarMotion> givenScalars;
    private readonly Tensor variance;

    /// <param name="at">The economy.</param>
    /// <param name="drift">The drift of the agents' state. It is cut to zero where it would point off the grid.</param>
    /// <param name="volatility">The exposure of their state to each aggregate shock.</param>
    /// <param name="switching">The rate from each type (a row) to each other: a number, or of shape [1, nodes].</param>
    /// <param name="scalars">The motion of each scalar state, in order, unless those are given by name.</param>
    /// <param name="ownVolatility">
    /// The exposure to an idiosyncratic Brownian shock. The grid's ends then reflect.
    /// </param>
    public Motion(
        Economy at, Tensor drift, Tensor[] volatility, Tensor[][] switching, ScalarMotion[]? scalars = null,
        Tensor? ownVolatility = null)
    {
        int types = at.Agents.Types;
        Mistakes.RequireOneEach(volatility.Length, at.Model.Shocks, "volatility of the agents' state");
        Mistakes.Fitted(drift, at.Shape, $"drift of {at.Agents.State.Name}");
        if (switching.Length != types || switching.Any(row => row.Length != types))
            throw new ArgumentException($"The switching rates need {types} rows and columns, one for each type.");

        this.at = at;
        givenScalars = Named<ScalarMotion>.InOrder(scalars ?? []);
        Tensor leastDrift = (1 - at.Bottom) * double.MinValue;
        Tensor greatestDrift = (1 - at.Top) * double.MaxValue;
        Drift = Clip(drift, leastDrift, greatestDrift).Broadcast(at.Shape);
        IsCutAtTop = at.Top * Indicator(drift > 0);
        Volatility = [.. volatility.Select(table => (at.Model.IsCalm ? 0 : table).Broadcast(at.Shape))];
        OwnVolatility = ownVolatility?.Broadcast(at.Shape);
        variance = Total(Volatility.Append(OwnVolatility ?? 0).Select(Square));
        Generator = GeneratorOf(switching);
    }

    public Tensor Drift { get; }

    public Tensor[] Volatility { get; }

    public Tensor? OwnVolatility { get; }

    /// <summary>
    /// Takes (masses, a time) to the chances of switching within it, of shape [from, to, nodes]. It is for rates that
    /// move with the masses too fast to be held fixed over half a step.
    /// </summary>
    public Func<Tensor, Tensor, Tensor>? Chances { get; init; }

    /// <summary>The switching rates, of shape [from, to, nodes or 1], with rows that add up to zero.</summary>
    internal Tensor Generator { get; }

    internal bool Reflects => OwnVolatility is not null;

    /// <summary>1 for the agents at the highest node who would go higher.</summary>
    internal Tensor IsCutAtTop { get; }

    /// <summary>
    /// The features move by the weak form of the forward equation: the integral of a summary φ drifts at the mean of
    /// φ' drift + φ'' variance / 2, plus what switching adds. So no equation sees the error of the distribution's step.
    /// </summary>
    internal Tensor FeatureDrift => field ??=
        at.Shift(Drift, Scalars.Select(scalar => scalar.Drift))
        + at.Join(
            scalars: [],
            at.Integrate(variance * at.Masses, at.Summaries.SecondDerivatives) / 2
            + at.Integrate(Distribution.Switch(at.Masses, Generator), at.Summaries.Levels))
        - (at.Representation.Defect?.OfFeatures ?? 0);

    /// <summary>The features' exposure to each aggregate shock.</summary>
    internal Tensor[] FeatureVolatility => field ??=
        [.. Volatility.Select((table, shock) => at.Shift(table, Scalars.Select(scalar => scalar.Exposure(shock))))];

    private IReadOnlyList<ScalarMotion> Scalars => field ??=
    [
        .. givenScalars.For(at.Model.Scalars, "motion").Values
            .Select(motion => at.Model.IsCalm ? motion with { Volatility = [] } : motion),
    ];

    /// <summary>The motion of a scalar state.</summary>
    public ScalarMotion this[ScalarState state]
    {
        get => at.Model.Scalars.Read(Scalars)[state];
        init => givenScalars[state] = value;
    }

    internal static Tensor EulerStep(Tensor drift, Tensor[] volatility, Tensor shocks, Tensor dt) =>
        drift * dt + Total(volatility.Select((exposure, i) => exposure * (shocks[i] * Sqrt(dt))));

    /// <summary>The expected rate of change of an unknown for an agent whose type does not switch.</summary>
    public Tensor DriftOf(Unknown unknown)
    {
        if (at.Representation.Sampled is (Tensor shocks, double dt)) return SampledDrift(unknown, shocks, dt);

        // Through the economy's state: the drift of the features, their covariance with the agent's state, and their
        // variance.
        Tensor aggregate = at.Along(unknown, FeatureDrift);
        foreach ((Tensor ownExposure, Tensor direction) in Volatility.Zip(FeatureVolatility))
        {
            Tensor response = at.Along(unknown, direction);
            Tensor crossDerivative = response.MatMul(at.Agents.Grid.Differences.Central);
            aggregate += ownExposure * crossDerivative + response.Derivative(at.Features, direction) * 0.5;
        }

        return ThroughOwnDrift(unknown) + variance * 0.5 * at.OnGrid(unknown).SecondDerivative + aggregate;
    }

    /// <summary>An unknown's exposure to an aggregate shock, through the agent's own state and the economy's.</summary>
    public Tensor VolatilityOf(Unknown unknown, int shock = 0) =>
        Volatility[shock] * at.Slope(unknown) + at.Exposure(unknown, FeatureVolatility[shock]);

    /// <summary>The expected rate of change of a table through switches of type.</summary>
    public Tensor Jumps(Tensor table) =>
        Total(Enumerable.Range(0, at.Agents.Types).Select(to => Generator.At(1, to) * table.Broadcast(at.Shape)[to]));

    /// <summary>
    /// The drift of a number that depends on the aggregate state, by the weak form of the forward equation.
    /// </summary>
    internal Tensor DriftOfAggregate(Tensor number)
    {
        Tensor[] gradients = number.Gradient([.. at.States]);
        Differences differences = at.Agents.Grid.Differences;
        Tensor byMass = gradients[0];
        Tensor ofAgent =
            Drift * byMass.MatMul(differences.Central) + variance / 2 * byMass.MatMul(differences.Second)
            + Jumps(byMass);
        return at.Mean(ofAgent) + Total(gradients.Skip(1).Zip(Scalars, (gradient, scalar) => gradient * scalar.Drift));
    }

    /// <summary>
    /// One step by Strang splitting: types switch for half of it, the masses move, and types switch again. Gives the
    /// aggregate states after it, and the chances of switching in each half, of shape [halves, from, to, nodes or 1].
    /// </summary>
    internal (Tensor[] States, Tensor Chances) Next(Tensor shocks, Tensor dt)
    {
        Grid grid = at.Agents.Grid;
        Tensor half = dt * 0.5;
        Tensor firstChances = Chances?.Invoke(at.Masses, half) ?? Distribution.Chances(Generator, half);
        Tensor masses = Distribution.Switch(at.Masses, firstChances);

        // Upwinding the shocks too would add a variance that grows as the step shrinks.
        bool isUpwind = Discretisation.Current.IsUpwind;
        if (isUpwind) masses = grid.Upwind(masses, Drift * dt);
        Tensor destinations = at.State + EulerStep(isUpwind ? Zeros(at.Shape) : Drift, Volatility, shocks, dt);
        masses = OwnVolatility is null
            ? grid.Transport(masses, destinations)
            : grid.Diffuse(masses, destinations, OwnVolatility * Sqrt(dt));

        Tensor secondChances = Chances?.Invoke(masses, half) ?? firstChances;
        masses = Distribution.Switch(masses, secondChances);
        return ([masses, .. NextScalars(shocks, dt)], Stack(firstChances, secondChances));
    }

    /// <summary>How far each agent moves in a step, but for its own shock.</summary>
    internal Tensor Displacement(Tensor shocks, Tensor dt) => EulerStep(Drift, Volatility, shocks, dt);

    private static Tensor GeneratorOf(Tensor[][] rates)
    {
        int nodes = rates.SelectMany(row => row).Max(rate => rate.Size);
        Tensor Entry(int from, int to)
        {
            Tensor rate = to == from ? -Total(rates[from].Where((_, other) => other != from)) : rates[from][to];
            return rate.Broadcast([1, nodes]).Reshape(nodes);
        }
        int[] types = [.. Enumerable.Range(0, rates.Length)];
        return Stack([.. types.Select(from => Stack([.. types.Select(to => Entry(from, to))]))]);
    }

    private static Tensor Total(IEnumerable<Tensor> terms) => terms.Aggregate((Tensor)0, (sum, term) => sum + term);

    private IEnumerable<Tensor> NextScalars(Tensor shocks, Tensor dt)
    {
        // The regimes' uniform draws come after the Brownian ones.
        int nextUniform = Volatility.Length;
        foreach ((ScalarState state, ScalarMotion motion) in at.Model.Scalars.Zip(Scalars))
        {
            Tensor now = at[state];
            if (motion.SwitchRate is { } rate)
            {
                Tensor chanceOfOddSwitches = (1 - Exp(-2 * rate * dt)) / 2;
                yield return Where(shocks[nextUniform++] < chanceOfOddSwitches, 1 - now, now);
            }
            else
            {
                yield return now + EulerStep(motion.Drift, motion.Volatility, shocks, dt);
            }
        }
    }

    // The change over one simulated step less its martingale part. An agent's own shock is averaged over two points.
    // Its own drift enters by a difference, since a step of any useful length would overshoot a borrowing limit.
    private Tensor SampledDrift(Unknown unknown, Tensor shocks, double dt)
    {
        Grid grid = at.Agents.Grid;
        Tensor[] next = Next(shocks, dt).States;
        at.SampledStates.AddRange(next);
        Tensor arrived = at.TableAt(unknown, next);
        Tensor shaken = EulerStep(0, Volatility, shocks, dt), spread = (OwnVolatility ?? 0) * Math.Sqrt(dt);
        if (!shaken.Is(0) || !spread.Is(0))
        {
            Tensor destinations = (at.State + shaken).Broadcast(at.Shape);
            Tensor below = grid.Resample(arrived, destinations - spread);
            Tensor above = grid.Resample(arrived, destinations + spread);
            arrived = (below + above) / 2;
        }

        Tensor[] exposures = [.. Volatility.Select((_, shock) => VolatilityOf(unknown, shock))];
        Tensor martingale = EulerStep(0, exposures, shocks, dt);
        return (arrived - at[unknown] - martingale) / dt + ThroughOwnDrift(unknown);
    }

    // By upwind differences.
    private Tensor ThroughOwnDrift(Unknown unknown) =>
        Drift * Where(Drift > 0, at.OnGrid(unknown).ForwardDerivative, at.OnGrid(unknown).BackwardDerivative);
}
