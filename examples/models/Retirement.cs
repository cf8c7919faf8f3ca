// A control model. Solve it with `dotnet run Retirement.cs`; `dotnet run Retirement.cs -- --help` lists the options.
#:package Ergodic@0.2.0
#:property PublishAot=false

return new Retirement().Train(args);

/// <summary>A retiree with CRRA utility spends wealth over T years. What is saved earns a lognormal return.</summary>
sealed record Retirement : ControlModel
{
    [Parameter("T", "years", AtLeast = 1)] public int T { get; init; } = 20;
    [Parameter("beta", "discount factor", Above = 0)] public Tensor Beta { get; init; } = 0.96;
    [Parameter("gamma", "risk aversion", Above = 1)] public Tensor Gamma { get; init; } = 2;
    [Parameter("mu", "mean log return")] public Tensor Mu { get; init; } = 0.03;
    [Parameter("sigma", "its standard deviation", AtLeast = 0)] public Tensor Sigma { get; init; } = 0.1;

    public override IReadOnlyList<PathState> States => [new("wealth", "money", "wealth before consumption")];

    public override int Periods => T;

    public override int Controls => 1;

    public override ControlLimits Limits => new(Gain: 1e-3, FirstOrder: 0.02, Value: 0.05);

    public override Tensor[] Start(Tensor chosen, Tensor? draws) => [T];

    public override Tensor Features(Tensor t, Tensor[] x) => Stack(Log(Max(x[0], 1e-9) / Max(T - t, 1)));

    public override Period Advance(Date at)
    {
        // The output layer keeps the share between 0 and 1. It starts as an even split over the years that are left.
        Tensor wealth = at.X[0], left = Max(T - at.T, 1), share = 1 / (1 + (left - 1) * Exp(-at.Output[0])), c = share * wealth;
        Tensor patience = Pow(Beta * Exp((1 - Gamma) * Mu + Square((1 - Gamma) * Sigma) / 2), 1 / Gamma);
        Tensor exact = (1 - patience) / (1 - Pow(patience, left));
        return new(
            Next: [(wealth - c) * Exp(Mu + Sigma * at.Shocks[0])],
            Reward: Pow(Beta, at.T) * Pow(Max(c, 1e-9), 1 - Gamma) / (1 - Gamma))
        {
            Policy = [new("c", c, "money a year", "consumption")],
            Checks = [new("closed_form", share / exact - 1, 0.02, "relative gap from the known share consumed", Statistic.Rms)],
        };
    }

    public override Tensor Unit(History path) => -path.Rewards.Sum();

    public override ControlRecipe Recipe(Preset preset) => base.Recipe(preset) with { Hidden = [], Paths = 8192, Lane = 2048 };
}
