// A PINN model. Solve it with `dotnet run CashReserves.cs`; `dotnet run CashReserves.cs -- --help` lists the options.
#:package Ergodic@0.2.0
#:property PublishAot=false

return new CashReserves().Train(args);

/// <summary>
/// A firm's cash follows dx = μ dt + σ dW. It pays dividends at a barrier, and is liquidated at zero (Jeanblanc and
/// Shiryaev 1995). Between the two, its value solves the HJB equation r v = μ v' + σ² v''/2.
/// </summary>
sealed record CashReserves : PinnModel
{
    [Parameter("mu", "mean earnings", Above = 0)] public Tensor Mu { get; init; } = 0.1;
    [Parameter("sigma", "volatility of earnings", Above = 0)] public Tensor Sigma { get; init; } = 0.2;
    [Parameter("r", "discount rate", Above = 0)] public Tensor R { get; init; } = 0.05;

    static readonly State Cash = new("x", "money", "cash", Low: 0, High: 5, Default: 0.5);
    static readonly UnknownNumber Barrier = new("barrier", Guess: 1);

    public override IReadOnlyList<State> States => [Cash];
    public override IReadOnlyList<(string Name, double Guess)> Scalars => [Barrier];
    public override IReadOnlyList<StationaryMoment> Moments => [new("mean_cash", MomentKind.Mean, Of: Cash.Name)];

    // The collocation map: a uniform number gives a point between zero and the barrier, where the equation holds.
    public override Tensor[] Place(Trial trial, Tensor[] u) => States.From(new() { [Cash] = trial[Barrier] * u[0] });

    public override Local Equations(Trial trial, Tensor[] x)
    {
        Tensor cash = States.Read(x)[Cash], barrier = trial[Barrier];
        Tensor kept = Min(cash, barrier); // Any more is paid out at once.

        // Whatever the network gives, v' = 1, v'' = 0 and so v = μ/r at the barrier. Its input runs from -2 to 2.
        Tensor gap = barrier - kept;
        Tensor v = Mu / R - gap + gap * gap * gap * trial.Network("v", 4 * kept / barrier - 2);
        Tensor vX = v.Derivative(kept), vXX = vX.Derivative(kept);

        return new()
        {
            [Cash] = new(Drift: Mu, Volatility: Sigma),
            Equations =
            [
                new("hjb", v - (Mu * vX + Sigma * Sigma / 2 * vXX) / R, Limit: 1e-4, "error in the value"),
                new("retain", Min(vX - 1, 0), Limit: 1e-4, "the gain from paying out below the barrier"),
                new("ruin", v, Limit: 1e-4, "the value of a firm with no cash") { Boundary = (Cash, 0) },
            ],
            Value = [new("v", v + cash - kept, "money", "the value of the firm")],
            Checks = [new("closed_form", Gaps(kept, v, barrier), Limit: 1e-3, "gap from the known value and barrier")],
        };
    }

    public override Aggregates Aggregates(Trial trial) =>
        new() { Results = [new("barrier", trial[Barrier], "money", "the cash at which dividends are paid")] };

    // A step of a simulation. Cash is reflected at the barrier, and at zero, where a liquidated firm starts again.
    public override Tensor[] Next(Trial trial, Tensor[] x, IReadOnlyList<Forward> motion, Tensor noise, Tensor dt)
    {
        Tensor moved = States.Read(x)[Cash] + Mu * dt + Sigma * noise[0];
        return States.From(new() { [Cash] = trial[Barrier] - Abs(trial[Barrier] - Abs(moved)) });
    }

    // For the certificate alone: the true v is a sum of two exponentials, with the rates up and down.
    Tensor Gaps(Tensor cash, Tensor v, Tensor barrier)
    {
        Tensor variance = Sigma * Sigma;
        Tensor up = (Sqrt(Mu * Mu + 2 * R * variance) - Mu) / variance, down = -2 * R / variance / up;
        Tensor trueBarrier = 2 * Log(-down / up) / (up - down);
        Tensor scale = up * Exp(up * trueBarrier) - down * Exp(down * trueBarrier);
        Tensor trueValue = (Exp(up * cash) - Exp(down * cash)) / scale;
        return Stack(v - trueValue, barrier / trueBarrier - 1);
    }
}
