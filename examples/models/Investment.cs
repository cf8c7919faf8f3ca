// A model with a distribution of agents and an aggregate shock. Solve it with `dotnet run Investment.cs`;
// `dotnet run Investment.cs -- --help` lists the options.
#:package Ergodic@0.2.0
#:property PublishAot=false

return new Investment().Train(args);

/// <summary>
/// An industry after Lucas and Prescott (1971). A firm with capital k is weak or strong, and pays c i²/2 to invest i.
/// Its capital earns at the margin a + z - g k - b K, where K is the industry's mean capital and z a shock to demand.
/// </summary>
sealed record Investment : HouseholdModel
{
    // The marginal value of capital, as a table over the types and the grid of k. Prices undo an error in it in years.
    static readonly Unknown Q = new("q", Scale: 0.2, Damping: 0.2) { Hidden = [16] };
    static readonly ScalarState Demand = new("z", "goods a year", "the shock to demand");

    [Parameter("r", "interest rate", Above = 0)] public Tensor R { get; init; } = 0.1;
    [Parameter("delta", "depreciation rate", Above = 0)] public Tensor Delta { get; init; } = 0.2;
    [Parameter("c", "cost of investing", Above = 0)] public Tensor C { get; init; } = 2;
    [Parameter("g", "fall of the return with a firm's own capital", Above = 0)] public Tensor G { get; init; } = 0.2;
    [Parameter("b", "its fall with the industry's", AtLeast = 0)] public Tensor B { get; init; } = 0.1;
    [Parameter("a_weak", "a weak firm's return")] public Tensor Weak { get; init; } = 1.3;
    [Parameter("a_strong", "a strong firm's return")] public Tensor Strong { get; init; } = 2.1;
    [Parameter("lam", "rate of switching type", Above = 0)] public Tensor Lam { get; init; } = 0.3;
    [Parameter("phi", "mean reversion of demand", Above = 0)] public Tensor Phi { get; init; } = 0.8;
    [Parameter("sigma", "volatility of demand", AtLeast = 0)] public Tensor Sigma { get; init; } = 0.1;

    public override Agents Agents => new(
        State: new("k", "goods", "capital"), Grid.Around(4, width: 8, lowest: 0, highest: 8, count: 40),
        Type: new("strong", "", "1 if strong"), Types: 2);

    public override IReadOnlyList<ScalarState> Scalars => [Demand];

    public override IReadOnlyList<Unknown> Unknowns => [Q];

    public override HouseholdModel WithoutRisk => this with { Sigma = 0 };

    public override Equilibrium Equations(Economy at)
    {
        Tensor k = at.State;
        Tensor K = at.Mean(k);
        Tensor z = at[Demand];
        Tensor q = at[Q];
        Tensor i = q / C;
        Motion motion = new(at, drift: i - Delta * k, volatility: [0], switching: [[0, Lam], [Lam, 0]])
        {
            [Demand] = new(Drift: -Phi * z, Volatility: Sigma),
        };

        // q is the discounted sum of marginal returns. DriftOf includes its change as the distribution and z move.
        Tensor marginalReturn = ByType(Weak, Strong) + z - G * k - B * K;
        Tensor residual = marginalReturn + motion.DriftOf(Q) + motion.Jumps(q) - (R + Delta) * q;
        return new()
        {
            Motion = motion,
            [Q] = new(residual, new("error in q, in goods", Simulated: 2e-3, Anywhere: 2e-2)),
            Policy = [new("i", i, "goods a year", "investment")],
            Value = [new("q", q, "goods", "the marginal value of capital")],
            Volatility = [new("sigma_q", motion.VolatilityOf(Q), "goods per root year", "the exposure of q")],
            Aggregates = [new("K", K, "goods", "mean capital"), new("I", at.Mean(i), "goods a year", "investment")],
            Results = ["K"],
            Checks = [new("closed_form", q - Exact(k, K, z), 2e-3, "gap from the known q", Statistic.Rms)],
        };
    }

    // A rough steady state.
    public override Guess Guess(Tensor state) => new()
    {
        Masses = ByType(0.5, 0.5) * WealthLaws.Gamma(Agents.Grid, shape: 40, mean: 4),
        [Demand] = 0,
        [Q] = 3.6 - state / 2,
    };

    // The networks see z and K in any case. They need nothing more of the distribution here.
    public override IEnumerable<Tensor> Summaries(Tensor state) => [];

    // The economies to train on: the steady distribution shifted, and any z.
    public override Tensor[] Draw(Economy steady, Draws draws)
    {
        Tensor masses = Agents.Grid.Transport(steady.Masses, steady.State + draws.Uniform(-0.6, 0.6));
        return steady.With(masses, new() { [Demand] = draws.Uniform(-0.4, 0.4) });
    }

    // Where the solution is certified.
    public override IEnumerable<(string Name, double Low, double High)> Domain(
        IReadOnlyDictionary<string, double> steady) => [("K", steady["K"] - 0.5, steady["K"] + 0.5), ("z", -0.3, 0.3)];

    // For the certificate alone: q is linear in k, K and z.
    Tensor Exact(Tensor k, Tensor K, Tensor z)
    {
        Tensor Slope(Tensor fall) => C / 2 * (R + 2 * Delta - Sqrt(Square(R + 2 * Delta) + 4 * fall / C));
        Tensor inOwn = Slope(G);
        Tensor inAll = Slope(G + B);
        Tensor rate = R + Delta - inAll / C;
        Tensor ofType = ByType(-0.5, 0.5) * (Strong - Weak) / (R + Delta + 2 * Lam - inOwn / C);
        return (Weak + Strong) / 2 / rate + ofType + inOwn * k + (inAll - inOwn) * K + z / (rate + Phi);
    }
}
