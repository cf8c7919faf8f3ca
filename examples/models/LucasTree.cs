// An FBSDE model. Solve it with `dotnet run LucasTree.cs`; `dotnet run LucasTree.cs -- --help` lists the options.
#:package Ergodic@0.2.0
#:property PublishAot=false

return new LucasTree().Train(args);

/// <summary>The price-dividend ratio of a tree whose growth rate g reverts to a mean, under CRRA utility.</summary>
sealed record LucasTree : FbsdeModel
{
    static readonly State Growth = new("g", "a year", "growth of dividends", Low: -0.04, High: 0.08, Default: 0.02);
    static readonly Backward Ratio =
        new("ratio", "years", "price over dividend", Guess: 16, Scale: 3, ExposureScale: 0.5);

    [Parameter("rho", "discount rate", Above = 0)] public Tensor Rho { get; init; } = 0.04;
    [Parameter("gamma", "risk aversion", AtLeast = 1)] public Tensor Gamma { get; init; } = 2;
    [Parameter("kappa", "mean reversion of growth", Above = 0)] public Tensor Kappa { get; init; } = 0.3;
    [Parameter("gbar", "mean growth")] public Tensor GBar { get; init; } = 0.02;
    [Parameter("sigma", "volatility of growth", Above = 0)] public Tensor Sigma { get; init; } = 0.01;

    public override IReadOnlyList<State> States => [Growth];

    public override IReadOnlyList<Backward> Unknowns => [Ratio];

    // dg = κ (gbar - g) dt + σ dW, and -d ratio = driver dt - Z dW.
    public override Dynamics Equations(Point at)
    {
        Tensor g = at[Growth];
        Tensor ratio = at[Ratio];
        Tensor driver = 1 - (Rho + (Gamma - 1) * g) * ratio;
        return new()
        {
            [Growth] = new(Drift: Kappa * (GBar - g), Volatility: Sigma),
            [Ratio] = new(driver, ErrorUnit: 1, "relative error in the price", Limit: 1e-4),
            Volatility = [new("sigma_p", at.Z(Ratio, "W") / ratio, "per root year", "the exposure of the log price")],
            Checks = [new("closed_form", ratio / Exact(g) - 1, 1e-4, "relative gap from the known ratio")],
        };
    }

    // For the certificate alone: the sum over maturities t of each dividend's lognormal mean.
    Tensor Exact(Tensor g)
    {
        (Tensor t, Tensor weights) = Quadrature.Gauss(128, 0, 600);
        Tensor b = (1 - Exp(-Kappa * t)) / Kappa;
        Tensor mean = GBar * t + (g - GBar) * b;
        Tensor variance = Square(Sigma / Kappa) * (t - b - Kappa * b * b / 2);
        return (weights * Exp(-Rho * t + (1 - Gamma) * mean + Square(1 - Gamma) * variance / 2)).Sum();
    }
}
