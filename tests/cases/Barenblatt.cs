#:package Ergodic@0.2.0
#:property PublishAot=false

return new Barenblatt().Train(args);

/// <summary>The Black-Scholes-Barenblatt equation in 50 dimensions, with the payoff mean(x²).</summary>
sealed record Barenblatt : ControlModel
{
    const int D = 50; const double R = 0.05, S = 0.2;
    static readonly PathState X = new("x", "", "prices") { Length = D }, Y = new("y", "", "value") { IsAccount = true };
    public override IReadOnlyList<PathState> States => [X, Y];
    public override IReadOnlyList<Shock> Shocks => [.. Enumerable.Range(1, D).Select(i => $"W_{i}")];
    public override int Periods => 20;
    public override double Dt => 0.05;
    public override int Controls => D;
    public override int Chosen => 1;
    public override Tensor[] Start(Tensor chosen, Tensor? draws) => [1, 1 + 0.1 * chosen[0]];
    public override Tensor Features(Tensor t, Tensor[] x) => (x[0] - 1) / S;
    public override Period Advance(Date at)
    {
        Tensor dW = at.Shocks * Math.Sqrt(Dt), z = at.Output * (2 * S / D);
        return new() { [X] = at[X] * Exp(S * dW - S * S / 2 * Dt), [Y] = at[Y] + R * (at[Y] - z.Sum() / S) * Dt + (z * dW).Sum(), Reward = 0 };
    }
    public override Tensor Objective(History p) => -Square(p.Last[Y] - Square(p.Last[X]).Sum() / D);
    public override Tensor Unit(History p) => 4 * S * S / D;
    public override Port[] Statistics(History p) => [new("u", 1 + 0.1 * p.Chosen[0], "", "u")];
    public override (string Name, double Value)[] Results(Findings f) => [("u", f.Mean("u"))];
}
