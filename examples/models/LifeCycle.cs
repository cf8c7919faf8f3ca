// A finite horizon, with a constraint that binds at times. Solve it with `dotnet run LifeCycle.cs`;
// `dotnet run LifeCycle.cs -- --help` lists the options.
#:package Ergodic@0.2.0
#:property PublishAot=false

return new Saver().Train(args);

/// <summary>Saving over a life: years of work with a lognormal income, then a pension. Nobody can borrow.</summary>
sealed record Saver : ControlModel
{
    static readonly PathState Cash = new("m", "money", "cash on hand");
    static readonly Shock Luck = "W";
    static readonly NetworkOutput Spending = new("spending", "the log odds of consuming");

    [Parameter("T", "years", AtLeast = 1)] public int T { get; init; } = 60;
    [Parameter("retire", "years of work", AtLeast = 1)] public int Retire { get; init; } = 40;
    [Parameter("beta", "discount factor", Above = 0)] public Tensor Beta { get; init; } = 0.96;
    [Parameter("gamma", "risk aversion", Above = 1)] public Tensor Gamma { get; init; } = 2;
    [Parameter("R", "gross return", Above = 0)] public Tensor R { get; init; } = 1.03;
    [Parameter("growth", "growth of income with age")] public Tensor Growth { get; init; } = 0.015;
    [Parameter("pension", "income in retirement", Above = 0)] public Tensor Pension { get; init; } = 0.9;
    [Parameter("sigma", "standard deviation of log income", AtLeast = 0)] public Tensor Sigma { get; init; } = 0.2;

    public override IReadOnlyList<PathState> States => [Cash];
    public override IReadOnlyList<Shock> Shocks => [Luck];
    public override IReadOnlyList<NetworkOutput> PolicyOutputs => [Spending];
    public override int Controls => 1;
    public override int Periods => T;
    public override ControlLimits Limits => new(Gain: 1e-3, FirstOrder: 0.02, Value: 0.05);
    public override Tensor[] Start(Tensor chosen, Tensor? draws) => States.From(new() { [Cash] = 1 });
    public override Tensor Features(Tensor t, Tensor[] x) => Stack(Log(States.Read(x)[Cash]));

    public override Period Advance(Date at)
    {
        // A share of cash between 0 and 1 keeps savings positive. In the last year all is spent.
        Tensor c = at[Cash] * Where(at.T < T - 1.5, Sigmoid(at[Spending]), 1);
        Tensor wage = Exp(Growth * (at.T + 1) + Sigma * at[Luck] - Sigma * Sigma / 2);
        Tensor income = Where(at.T + 1 < Retire - 0.5, wage, Pension);
        return new()
        {
            [Cash] = R * (at[Cash] - c) + income,
            Reward = Pow(Beta, at.T) * Pow(c, 1 - Gamma) / (1 - Gamma),
            Policy = [new("c", c, "money a year", "consumption")],
        };
    }

    // Gains are measured as a share of lifetime utility, which is negative.
    public override Tensor Unit(History path) => -path.Rewards.Sum();
}
