using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;

namespace Ergodic.Tests;

/// <summary>
/// A Brownian motion that drifts down on [0, 1] between reflecting ends, and the value of receiving it.
/// </summary>
internal sealed record Reflected : PinnModel
{
    [Parameter("mu", "downward drift", Above = 0)] public Tensor Mu { get; init; } = 0.1;
    [Parameter("sigma", "volatility", Above = 0)] public Tensor Sigma { get; init; } = 0.4;
    [Parameter("r", "discount rate", Above = 0)] public Tensor R { get; init; } = 0.5;

    /// <summary>A paper's fixed weights need boundary conditions in sensible units.</summary>
    public override PinnModel AsInThePaper => this with { Unit = 1 };

    private double Unit { get; init; } = 1e9;

    public override string Name => "reflected";

    public override string Description => "A reflected Brownian motion";

    public override IReadOnlyList<State> States => [new("x", "", "the position", 0, 1, 0.5)];

    public override IReadOnlyList<StationaryMoment> Moments =>
        [new("x_mean", MomentKind.Mean, "x"), new("x_cv", MomentKind.Variation, "x")];

    public override PinnRecipe Recipe(Preset preset) => preset == Preset.Paper
        ? PinnRecipe.For(preset) with { Hidden = [8], Points = 32, AdamIterations = 10, Rate = 0.02 }
        : new() { Hidden = [8], Points = 40, Steps = 15 };

    public override void Validate() => Require(Mu.Number < 1, "There is no equilibrium with mu of 1 or more.");

    // The boundary conditions are in absurd units, which the solver's scaling must undo.
    public override Local Equations(Trial trial, Tensor[] x)
    {
        Tensor v = trial.Network("v", 4 * x[0] - 2), slope = v.Derivative(x[0]);
        return new([new(-Mu, Sigma)], [
            new("hjb", v - (x[0] - Mu * slope + Sigma * Sigma / 2 * slope.Derivative(x[0])) / R, 1e-4),
            new("left", slope / Unit, 1e-4 / Unit) { On = _ => [0] },
            new("right", Unit * slope, 1e-4 * Unit) { On = _ => [1] }])
        {
            Value = [new("v", v, "", "the value")],
        };
    }

    public override Aggregates Aggregates(Trial trial) =>
        new() { Results = [new("v_0", trial.Network("v", -2), "", "the value at 0")] };

    public static double Mean(double mu, double sigma) =>
        sigma * sigma / (2 * mu) - 1 / (Math.Exp(2 * mu / (sigma * sigma)) - 1);

    public static double Value(double x, double mu, double sigma, double r)
    {
        double root = Math.Sqrt(mu * mu + 2 * r * sigma * sigma);
        double up = (mu + root) / (sigma * sigma), down = (mu - root) / (sigma * sigma);
        double first = (Math.Exp(down) - 1) / (r * (Math.Exp(up) - Math.Exp(down))), second = -1 / r - first;
        return x / r - mu / (r * r) + first / up * Math.Exp(up * x) + second / down * Math.Exp(down * x);
    }
}
