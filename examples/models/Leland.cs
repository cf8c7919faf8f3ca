// A free boundary. Solve it with `dotnet run Leland.cs`;
// `dotnet run Leland.cs -- --help` lists the options.
#:package Ergodic@0.2.0
#:property PublishAot=false

return new LeveredFirm().Train(args);

/// <summary>Leland (1994): the equity of a firm that pays a perpetual coupon, and chooses when to default.</summary>
sealed record LeveredFirm : PinnModel
{
    static readonly State CashFlow = new("x", "money a year", "cash flow", Low: 0, High: 1, Default: 0.05);
    static readonly UnknownNumber Boundary = new("boundary", Guess: 0.03);

    [Parameter("r", "interest rate", Above = 0)] public Tensor R { get; init; } = 0.02;
    [Parameter("mu", "growth of cash flow")] public Tensor Mu { get; init; } = 0;
    [Parameter("sigma", "its volatility", Above = 0)] public Tensor Sigma { get; init; } = 0.1;
    [Parameter("coupon", "coupon after tax", Above = 0)] public Tensor Coupon { get; init; } = 0.04;

    public override IReadOnlyList<State> States => [CashFlow];

    public override IReadOnlyList<(string Name, double Guess)> Scalars => [Boundary];

    // Collocation points are even in log x, from the boundary up.
    public override Tensor[] Place(Trial trial, Tensor[] u) =>
        States.From(new() { [CashFlow] = trial[Boundary] * Pow(CashFlow.High / trial[Boundary], u[0]) });

    public override Local Equations(Trial trial, Tensor[] x)
    {
        Tensor boundary = trial[Boundary];
        Tensor y = Max(States.Read(x)[CashFlow], boundary);
        Tensor assets = y / (R - Mu);

        // Whatever the network gives, equity and its slope are zero at the boundary.
        Tensor e = assets * Square(1 - boundary / y) * (1 + trial.Network("e", Log(y / boundary) - 2));
        Tensor eX = e.Derivative(y), eXX = eX.Derivative(y);
        Tensor flow = y - Coupon + Mu * y * eX + Square(Sigma * y) / 2 * eXX;
        return new()
        {
            [CashFlow] = new(Drift: Mu * y, Volatility: Sigma * y),
            Equations =
            [
                new("hjb", (e - flow / R) / assets, Limit: 1e-4, "error in equity, over assets"),
                new("safe", eX * (R - Mu) - 1, Limit: 1e-4, "error in the slope of a firm that is safe")
                {
                    Boundary = (CashFlow, CashFlow.High),
                },
            ],
            Value = [new("e", e, "money", "equity")],
        };
    }

    public override Aggregates Aggregates(Trial trial) =>
        new() { Results = [new("boundary", trial[Boundary], "money a year", "cash flow at default")] };
}
