// Two unknowns, and a constraint that binds at times. Solve it with `dotnet run NewKeynesian.cs`;
// `dotnet run NewKeynesian.cs -- --help` lists the options.
#:package Ergodic@0.2.0
#:property PublishAot=false

return new LowerBound().Train(args);

/// <summary>The New Keynesian model in continuous time, with a lower bound on the nominal rate.</summary>
sealed record LowerBound : FbsdeModel
{
    static readonly State Natural = new("rn", "a year", "the natural rate", Low: -0.03, High: 0.09, Default: 0.03);
    static readonly Backward Gap = new("x", "", "the output gap", Guess: 0, Scale: 0.05, ExposureScale: 0.02);
    static readonly Backward Inflation = new("pi", "a year", "inflation", Guess: 0, Scale: 0.02, ExposureScale: 0.005);

    [Parameter("rho", "discount rate, and the mean natural rate", Above = 0)] public Tensor Rho { get; init; } = 0.03;
    [Parameter("s", "inverse elasticity of substitution", Above = 0)] public Tensor S { get; init; } = 1;
    [Parameter("kappa", "slope of the Phillips curve", Above = 0)] public Tensor Kappa { get; init; } = 0.3;
    [Parameter("phi", "response to inflation")] public Tensor Phi { get; init; } = 1.5;
    [Parameter("phi_x", "response to the gap")] public Tensor PhiX { get; init; } = 0.5;
    [Parameter("theta", "mean reversion of the natural rate", Above = 0)] public Tensor Theta { get; init; } = 0.9;
    [Parameter("sigma", "its volatility", AtLeast = 0)] public Tensor Sigma { get; init; } = 0.025;
    [Parameter("floor", "lower bound on the nominal rate")] public Tensor Floor { get; init; } = 0;

    public override IReadOnlyList<State> States => [Natural];

    public override IReadOnlyList<Backward> Unknowns => [Gap, Inflation];

    // E dx = (i - π - rn) dt / s, and E dπ = (ρ π - κ x) dt. A driver is minus such a drift.
    public override Dynamics Equations(Point at)
    {
        Tensor rn = at[Natural], x = at[Gap], pi = at[Inflation];
        Tensor i = Max(Rho + Phi * pi + PhiX * x, Floor);
        return new()
        {
            [Natural] = new(Drift: Theta * (Rho - rn), Volatility: Sigma),
            [Gap] = new(-(i - pi - rn) / S, ErrorUnit: 1, "error in the gap", Limit: 1e-4),
            [Inflation] = new(Kappa * x - Rho * pi, ErrorUnit: 1, "error in inflation", Limit: 1e-4),
            Policy = [new("i", i, "a year", "the nominal rate")],
        };
    }
}
