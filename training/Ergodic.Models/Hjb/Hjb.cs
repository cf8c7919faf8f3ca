using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// The HJB equation u_t + Δu + β|∇u|² = 0 in d dimensions, as the control problem of hedging g(X_T) from a first value y
/// (Peng, Kou and Zhang 2024, section 4.2). docs/models/hjb100.md has the equations.
/// </summary>
internal record Hjb : ControlModel
{
    [Parameter("d", "dimension", AtLeast = 1, AtMost = 10_000)] public int D { get; init; } = 100;
    [Parameter("T", "horizon", Above = 0)] public double T { get; init; } = 1;
    [Parameter("beta", "coefficient of the squared gradient")] public Tensor Beta { get; init; } = -1;
    [Parameter("r0", "length of the first x", AtLeast = 0)] public double R0 { get; init; }
    [Parameter("steps", "periods", AtLeast = 1, AtMost = 1000)] public int Steps { get; init; } = 20;

    public override string Name => "hjb100";

    public override string Description => "Peng, Kou and Zhang (2024): an HJB equation in 100 dimensions";

    public override IReadOnlyList<PathState> States => [new("x", "", "the position") { Length = D }];

    public override IReadOnlyList<Shock> Shocks =>
        [.. Enumerable.Range(1, D).Select(i => new Shock($"W_{i}", ShockKind.Brownian))];

    public override int Periods => Steps;

    public override double Dt => T / Steps;

    public override int Controls => 1;

    public override int Chosen => 1;

    // Where steps are coarse beside the risk in g, a third length takes out their bias of second order too.
    public override ControlModel? Refined =>
        Halvings == 0 || (Halvings == 1 && Spread * Spread / Steps > 1.5e-3)
            ? this with { Steps = 2 * Steps, Halvings = Halvings + 1 }
            : null;

    public override ControlModel AsInThePaper => new HjbOfThePaper(this);

    public override ControlLimits Limits => new(Gain: 0.1, FirstOrder: 0.05, Value: 0.02 * Spread);

    // The mean of 1 + |X_T|², and the standard deviation of its logarithm.
    protected double Reach => 1 + R0 * R0 + 2 * D * T;

    private int Halvings { get; init; }

    private double Spread => Math.Sqrt(8 * T * (R0 * R0 + D * T)) / Reach;

    public override Tensor[] Start(Tensor chosen, Tensor? draws) => [R0 / Math.Sqrt(D)];

    // g depends on x through its length alone, and so does u.
    public override Tensor Features(Tensor t, Tensor[] x) => Stack(Log(Expected(t, x[0]) / Reach) / Spread);

    public override Period Advance(Date at)
    {
        Tensor x = at.X[0], dW = at.Shocks * Math.Sqrt(Dt), Z = Exposure(at), squares = (Z * Z).Sum();

        // The terms of second order in dW, which no Z can hedge, with the curvature that g has at the expected end.
        Tensor bend = 2 / Expected(at.T, x), excess = bend * ((dW * dW).Sum() - D * Dt), along = bend * (x * dW).Sum();
        Tensor radial = along * along - bend * bend * (x * x).Sum() * Dt;
        return new([x + Math.Sqrt(2) * dW], Reward: 0)
        {
            Records = [-Beta / 2 * squares * Dt, (Z * dW).Sum(), excess - radial],
            Variates = [excess, radial, excess * excess - 2 * D * Square(bend * Dt), along],
            Policy = [new("gradient", Z / Math.Sqrt(2), "", "the gradient of u")],
            Value = [new("u", Math.Log(Reach / 2) + at.Fitted[0], "", "the solution")],
            Volatility = [new("Z", Z, "per root year", "the exposure of u to each shock")],
        };
    }

    // The last term has mean zero under any policy. It cancels most of the noise in the gradient.
    public override Tensor Objective(History path) => -Square(Needed(path) - FirstValue(path)) - Quieting(path);

    // About the least loss that steps of this length allow.
    public override Tensor Unit(History path) => Spread * Spread / Steps;

    public override Tensor[] Realised(History path)
    {
        Tensor changes = path.Records[0] + path.Records[1];
        return [Needed(path) + changes.RunningSums() - changes - Math.Log(Reach / 2)];
    }

    public override Port[] Statistics(History path)
    {
        Tensor gap = Needed(path) - FirstValue(path), drift = path.Records[0].Sum(), hedge = path.Records[1].Sum();
        return
        [
            new("needed", Needed(path), "", "the first value that would have met g on this path"),
            new("miss", Square(gap), "", "the squared gap between Y and g at the end"),
            new("gap", gap, "", "that gap"), new("drift", drift, "", "what its drift added to Y"),
            new("slack", gap * (hedge + 2 * drift) - path.Records[2].Sum() * hedge, "", "half the fall in miss as Z grows"),
        ];
    }

    // Richardson's extrapolation gives u. It magnifies the noise that training leaves in the size of Z, so each y first moves as
    // a Newton step in that size, on the fresh paths, would move it.
    public override (string Name, double Value)[] Results(Findings found)
    {
        double Y(Findings at) => at.Mean("needed") + Beta.Number * (at.Mean("slack") - 2 * at.Mean("gap") * at.Mean("drift"));
        (string, double)[] own = [("y", found.Mean("needed")), ("y_se", found.Error("needed")), ("loss", found.Mean("miss"))];
        if (found.Refined is not { } half) return own;
        double u = half.Refined is { } quarter ? (8 * Y(quarter) - 6 * Y(half) + Y(found)) / 3 : 2 * Y(half) - Y(found);
        return [.. own, ("u", u)];
    }

    // Errors shrink with the dimension and the steps as fast as a path's cost grows.
    // Opposite shocks give the same length, and so no news. A third solve weighs most in u, so it gets more fresh paths.
    public override ControlRecipe Recipe(Preset preset)
    {
        int paths = Math.Clamp((preset == Preset.Quick ? 100_000 : 400_000) / D / 128 >> Halvings, 4, 256 >> Halvings) * 128;
        return new()
        {
            Hidden = [3], Knots = 5, Antithetic = false, Sweeps = [2], JointUpdates = 3, Enough = 1e-3,
            Paths = paths, Lane = Math.Clamp(paths / 16, 64, 4096) / 64 * 64, FitPaths = paths,
            FreshPaths = (Halvings == 2 ? 36 : 12) * paths,
        };
    }

    protected virtual Tensor Exposure(Date at) => at.X[0] * (at.Output[0] * (2 * Math.Sqrt(2) / Reach));

    protected virtual Tensor Quieting(History path) => 2 * path.Records[2].Sum() * path.Records[1].Sum();

    private Tensor Expected(Tensor t, Tensor x) => 1 + (x * x).Sum() + 2 * D * Max(T - t, 0);

    private Tensor FirstValue(History path) => Math.Log(Reach / 2) + Spread * path.Chosen[0];

    private Tensor Needed(History path) => Log(Expected(T, path.End[0]) / 2) - (path.Records[0] + path.Records[1]).Sum();
}
