// A model with a distribution of agents and an aggregate shock. Solve it with `dotnet run Aiyagari.cs`;
// `dotnet run Aiyagari.cs -- --help` lists the options.
#:package Ergodic@0.2.0
#:property PublishAot=false

return new AiyagariEconomy().Train(args);

/// <summary>
/// Aiyagari (1994) in continuous time, with a shock z to productivity. Households with CRRA utility save in capital
/// against the risk in their labour, and cannot borrow.
/// </summary>
sealed record AiyagariEconomy : StandardHouseholdModel
{
    static readonly Unknown LogC = new("log_c");
    static readonly ScalarState Tfp = new("z", "log", "total factor productivity");

    [Parameter("gamma", "risk aversion", Above = 0)] public Tensor Gamma { get; init; } = 2;
    [Parameter("rho", "discount rate", Above = 0)] public Tensor Rho { get; init; } = 0.05;
    [Parameter("alpha", "capital share", Above = 0, Below = 1)] public Tensor Alpha { get; init; } = 1.0 / 3;
    [Parameter("delta", "depreciation rate", Above = 0)] public Tensor Delta { get; init; } = 0.05;
    [Parameter("J", "states of labour", AtLeast = 2)] public int J { get; init; } = 2;
    [Parameter("theta", "mean reversion of log labour", Above = 0)] public Tensor Theta { get; init; } = 0.22;
    [Parameter("sd", "its standard deviation", Above = 0)] public Tensor Sd { get; init; } = Math.Log(2) / 2;
    [Parameter("phi", "mean reversion of z", Above = 0)] public Tensor Phi { get; init; } = 0.25;
    [Parameter("sigma", "volatility of z", AtLeast = 0)] public Tensor Sigma { get; init; } = 0.014;
    [Parameter("top", "the greatest wealth on the grid", Above = 0)] public double Top { get; init; } = 100;

    public override Agents Agents => new(
        State: new("a", "goods", "wealth"), Grid.AboveLimit(lowest: 0, highest: Top),
        Type: new("j", "", "the state of labour"), Types: J);

    public override IReadOnlyList<ScalarState> Scalars => [Tfp];

    public override IReadOnlyList<Unknown> Unknowns => [LogC];

    public override Equilibrium Equations(Economy at)
    {
        IncomeChain labour = new(J, reversion: Theta, deviation: Sd);
        Tensor a = at.State, z = at[Tfp], c = Exp(at[LogC]);
        Tensor K = at.Mean(a);
        Tensor r = Alpha * Exp(z) * Pow(K, Alpha - 1) - Delta;
        Tensor w = (1 - Alpha) * Exp(z) * Pow(K, Alpha);
        Tensor income = w * labour.Income + r * a;
        Motion motion = new(at, drift: income - c, volatility: [0], switching: labour.Rates)
        {
            [Tfp] = new(Drift: -Phi * z, Volatility: Sigma),
        };

        // The Euler equation. DriftOf includes the change in log c as the distribution and z move.
        Tensor marginalUtility = Pow(c, -Gamma);
        Tensor incomeRisk = motion.Jumps(marginalUtility) / marginalUtility;
        Tensor aggregateRisk = Square(Gamma * motion.VolatilityOf(LogC)) / 2;
        Tensor euler = motion.DriftOf(LogC) - (r - Rho + incomeRisk + aggregateRisk) / Gamma;

        // With no wealth, either that holds or c = income. The 10 a year turns the gap into a rate, as euler is.
        Tensor residual = Where(a > 0, euler, Min(euler, 10 * Log(w * labour.Income / c)));
        return new()
        {
            Motion = motion,
            [LogC] = new(residual, new("relative error in c", Simulated: 2e-3, Anywhere: 2e-2)),
            Policy = [new("c", c, "goods a year", "consumption")],
            Aggregates = [new("K", K, "goods", "capital"), new("r", r, "a year", "the interest rate")],
            Results = ["K", "r"],
        };
    }
}
