// A price that depends on states far outside its usual range. Solve it with `dotnet run Habit.cs`;
// `dotnet run Habit.cs -- --help` lists the options.
#:package Ergodic@0.2.0
#:property PublishAot=false

return new HabitEconomy().Train(args);

/// <summary>
/// Campbell and Cochrane (1999) in continuous time: the price of consumption's claim, over consumption.
/// </summary>
sealed record HabitEconomy : FbsdeModel
{
    // Under the pricing measure the surplus falls far below this range. Training finds that out, and follows it there.
    static readonly State Surplus =
        new("x", "log", "the log surplus ratio, less its mean", Low: -4, High: 0.49, Default: 0);

    static readonly Backward Ratio =
        new("ratio", "years", "price over dividend", Guess: 20, Scale: 10, ExposureScale: 3);

    [Parameter("mu", "mean growth")] public Tensor Mu { get; init; } = 0.022;
    [Parameter("sigma", "volatility of growth", Above = 0)] public Tensor Sigma { get; init; } = 0.0086;
    [Parameter("gamma", "curvature of utility", Above = 0)] public Tensor Gamma { get; init; } = 2;
    [Parameter("rho", "discount rate")] public Tensor Rho { get; init; } = 0.073;
    [Parameter("kappa", "mean reversion of the surplus", Above = 0)] public Tensor Kappa { get; init; } = 0.116;
    [Parameter("b", "slope of the interest rate")] public Tensor B { get; init; } = 0.011;

    public override IReadOnlyList<State> States => [Surplus];

    public override IReadOnlyList<Backward> Unknowns => [Ratio];

    // The volatility has a root at x = 1/2. Training states are even in that root, and the network sees it.
    public override Tensor[] Draw(Draws draws) =>
        States.From(new() { [Surplus] = 0.5 - Square(draws.Uniform(0.04, 2.35)) });

    public override Tensor Features(Point at) => Stack(Sqrt(Max(0.5 - at[Surplus], 1e-12)) - 1);

    public override Dynamics Equations(Point at)
    {
        Tensor x = at[Surplus];
        Tensor meanSurplus = Sigma * Sqrt(Gamma / (Kappa - B / Gamma));
        Tensor sensitivity = Sqrt(Max(1 - 2 * x, 1e-12)) / meanSurplus - 1;
        Tensor priceOfRisk = Gamma * Sigma * (1 + sensitivity);
        Tensor r = Rho + Gamma * Mu - (Gamma * Kappa - B) / 2 - B * x;
        Tensor driver = 1 + (Mu - r - priceOfRisk * Sigma) * at[Ratio] + (Sigma - priceOfRisk) * at.Z(Ratio, "W");
        return new()
        {
            [Surplus] = new(Drift: -Kappa * x, Volatility: Sigma * sensitivity),
            [Ratio] = new(driver, ErrorUnit: 1, "relative error in the price", Limit: 1e-4),
        };
    }
}
