// A control model. Solve it with `dotnet run Retirement.cs`; `dotnet run Retirement.cs -- --help` lists the options.
#:package Ergodic@0.2.0
#:property PublishAot=false

return new Retirement().Train(args);

/// <summary>A retiree with CRRA utility spends wealth over T years. What is saved earns a lognormal return.</summary>
sealed record Retirement : ControlModel
{
    const double Tiny = 1e-9; // Wealth ends at 0, where logarithms and negative powers need a floor.
    static readonly PathState Wealth = new("wealth", "money", "wealth before consumption");
    static readonly Shock Return = "W";
    static readonly NetworkOutput Spending = new("spending", "the log odds of consuming, over those of an even split");

    [Parameter("T", "years", AtLeast = 1)] public int T { get; init; } = 20;
    [Parameter("beta", "discount factor", Above = 0)] public Tensor Beta { get; init; } = 0.96;
    [Parameter("gamma", "risk aversion", Above = 1)] public Tensor Gamma { get; init; } = 2;
    [Parameter("mu", "mean log return")] public Tensor Mu { get; init; } = 0.03;
    [Parameter("sigma", "its standard deviation", AtLeast = 0)] public Tensor Sigma { get; init; } = 0.1;

    public override IReadOnlyList<PathState> States => [Wealth];
    public override IReadOnlyList<Shock> Shocks => [Return];
    public override IReadOnlyList<NetworkOutput> PolicyOutputs => [Spending];
    public override int Controls => 1;
    public override int Periods => T;
    public override ControlLimits Limits => new(Gain: 1e-3, FirstOrder: 0.02, Value: 0.05);
    public override Tensor[] Start(Tensor chosen, Tensor? draws) => States.From(new() { [Wealth] = T });

    // The networks see the logarithm of wealth for each year that is left, which stays near 0.
    public override Tensor Features(Tensor t, Tensor[] x) =>
        Stack(Log(Max(States.Read(x)[Wealth], Tiny) / YearsLeft(t)));

    public override Period Advance(Date at)
    {
        // Any output gives a share between 0 and 1. Training starts from 0, which splits wealth evenly over the years.
        Tensor share = 1 / (1 + (YearsLeft(at.T) - 1) * Exp(-at[Spending]));
        Tensor c = share * at[Wealth];

        // The share has a closed form (Samuelson 1969), which only the certificate uses.
        Tensor patience = Pow(Beta * Exp((1 - Gamma) * Mu + Square((1 - Gamma) * Sigma) / 2), 1 / Gamma);
        Tensor exact = (1 - patience) / (1 - Pow(patience, YearsLeft(at.T)));
        Tensor gap = share / exact - 1;
        return new()
        {
            [Wealth] = (at[Wealth] - c) * Exp(Mu + Sigma * at[Return]),
            Reward = Pow(Beta, at.T) * Pow(Max(c, Tiny), 1 - Gamma) / (1 - Gamma),
            Policy = [new("c", c, "money a year", "consumption")],
            Checks = [new("closed_form", gap, 0.02, "relative gap from the known share consumed", Statistic.Rms)],
        };
    }

    // Gains are measured as a share of lifetime utility, which is negative.
    public override Tensor Unit(History path) => -path.Rewards.Sum();

    // The best share does not depend on wealth, so the policy needs no hidden layer.
    public override ControlRecipe Recipe(Preset preset) =>
        base.Recipe(preset) with { Hidden = [], Paths = 8192, BatchSize = 2048 };

    Tensor YearsLeft(Tensor t) => Max(T - t, 1);
}
