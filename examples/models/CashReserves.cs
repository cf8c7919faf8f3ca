// A PINN model. Solve it with `dotnet run CashReserves.cs`; `dotnet run CashReserves.cs -- --help` lists the options.
#:package Ergodic@0.2.0
#:property PublishAot=false

return new CashReserves().Train(args);

/// <summary>
/// A firm's cash x drifts up and is buffeted. It pays dividends at a barrier, and is liquidated at zero (Jeanblanc and Shiryaev
/// 1995). In a simulation, a liquidated firm starts again.
/// </summary>
sealed record CashReserves : PinnModel
{
    [Parameter("mu", "mean earnings", Above = 0)] public Tensor Mu { get; init; } = 0.1;
    [Parameter("sigma", "volatility of earnings", Above = 0)] public Tensor Sigma { get; init; } = 0.2;
    [Parameter("r", "discount rate", Above = 0)] public Tensor R { get; init; } = 0.05;

    public override IReadOnlyList<State> States => [new("x", "money", "cash", Low: 0, High: 5, Default: 0.5)];

    public override IReadOnlyList<(string Name, double Guess)> Scalars => [("barrier", 1)];

    public override IReadOnlyList<StationaryMoment> Moments => [new("mean_cash", MomentKind.Mean, "x")];

    // The equation holds from zero to the barrier, which is itself unknown.
    public override Tensor[] Place(Trial trial, Tensor[] u) => [trial["barrier"] * u[0]];

    public override Local Equations(Trial trial, Tensor[] x)
    {
        // v' = 1 and v'' = 0 at the barrier are built in, and then v = μ / r there. Cash above it is paid out at once.
        Tensor barrier = trial["barrier"], cash = Min(x[0], barrier), gap = barrier - cash;
        Tensor v = Mu / R - gap + gap * gap * gap * trial.Network("v", 4 * cash / barrier - 2);
        Tensor slope = v.Derivative(cash), bend = slope.Derivative(cash);
        return new([new(Drift: Mu, Volatility: Sigma)], [
            new("hjb", v - (Mu * slope + Sigma * Sigma / 2 * bend) / R, Limit: 1e-4, "error in the value"),
            new("retain", Min(slope - 1, 0), Limit: 1e-4, "the gain from paying out below the barrier"),
            new("ruin", v, Limit: 1e-4, "the value of a firm with no cash") { On = _ => [0] }])
        {
            Value = [new("v", v + x[0] - cash, "money", "the value of the firm")],
            Checks = [new("closed_form", Gaps(cash, v, barrier), 1e-3, "gap from the known value and barrier")],
        };
    }

    public override Aggregates Aggregates(Trial trial) =>
        new() { Results = [new("barrier", trial["barrier"], "money", "the cash at which dividends are paid")] };

    public override Tensor[] Next(Trial trial, Tensor[] x, IReadOnlyList<Forward> motion, Tensor noise, Tensor dt) =>
        [trial["barrier"] - Abs(trial["barrier"] - Abs(x[0] + Mu * dt + Sigma * noise[0]))];

    // For the certificate alone: v is a sum of two exponentials.
    Tensor Gaps(Tensor x, Tensor v, Tensor barrier)
    {
        Tensor variance = Sigma * Sigma, up = (Sqrt(Mu * Mu + 2 * R * variance) - Mu) / variance, down = -2 * R / variance / up;
        Tensor best = 2 * Log(-down / up) / (up - down), scale = up * Exp(up * best) - down * Exp(down * best);
        return Stack(v - (Exp(up * x) - Exp(down * x)) / scale, barrier / best - 1);
    }
}
