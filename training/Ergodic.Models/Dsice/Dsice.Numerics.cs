using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// What the solver needs besides the equations. All of it is scaled by a balanced path at the present productivity.
internal sealed partial record Dsice
{
    private static readonly double[] Memories = [2, 5, 12, 30, 75, 200, 1e9];

    public override int Fits => 3;

    public override ControlLimits Limits => IsRandom ? new(Gain: 3e-4, FirstOrder: 0.03, Value: 0.02) : new(5e-6, 0.01, 1e-2);

    private bool IsRandom => Varrho.Number > 0 || Varsigma.Number > 0 || (Tipping && Hazard.Number > 0);

    // Capital over output on that path.
    private Tensor CapitalRatio => Alpha / (1 / Beta - 1 + Delta + 0.012 / Psi);

    public override Tensor Features(Tensor t, Tensor[] x) => Stack([
        Log(x[6]), 50 * x[7], 5 * Log(x[0] / (CapitalRatio * UsualOutput(t, x[6]))), 3 * Log(x[1] / 900), 3 * Log(x[2] / 1500),
        x[4] - 2, x[5] - 0.7,
        .. Tipping ? new[] { Min(x[8], 1), 20 * TippingDamage(x), 20 * Min(x[8], 1) * LastDamage(x) } : []]);

    // The gain from a little more consumption in every year, for each unit of that relative rise.
    public override Tensor Unit(History path) => path.Records[0].Sum() * (1 - Beta);

    // The value and its slopes in capital and in carbon. With tipping, all that follows a year carries that year's likelihood.
    public override Tensor[] Realised(History path)
    {
        (Tensor scale, Tensor usual, Tensor likelihood, Tensor K) =
            (path.Records[0], path.Records[1], path.Records[2], path.Records[3]);
        (Tensor tail, Tensor usualTail) = Tail(path.End);
        Tensor FromNowOn(Tensor flows) => flows.Sum() - flows.RunningSums() + flows;
        Tensor weight = Max(likelihood, 1e-300), gap = FromNowOn(path.Rewards - usual) + tail - usualTail;
        return
        [
            (FromNowOn(usual) + usualTail + gap / weight) / scale,
            path.Costates[0] * K / (weight * scale), -1e5 * path.Costates[1] / (weight * scale),
        ];
    }

    public override (string Name, double Value)[] Results(Findings found) =>
        [.. base.Results(found), .. new[] { "mu", "p", "scc" }.Select(name => ($"{name}_0", found.AtStart(name)))];

    public override ControlRecipe Recipe(Preset preset)
    {
        ControlRecipe usual = ControlRecipe.For(preset);
        if (preset == Preset.Paper)
            return usual with { Hidden = [100, 100, 100, 100, 100], Knots = 6, Steps = 4, Adam = (0.01, 128) };
        usual = usual with { Hidden = [4], Knots = 30, Sweeps = [3, 4], FitPaths = usual.FitPaths / 4, LeastCurvature = 0.01 };

        // With noise, more updates of all years together let the distant ones wander, since those count for so little.
        return IsRandom
            ? usual with { Steps = 14, JointUpdates = 1, WarmStart = false, FreshPaths = usual.FreshPaths / 8 }
            : usual with { Ridge = 0.1, Paths = 2, FitPaths = 2, FreshPaths = 2 };
    }

    private Tensor UsualOutput(Tensor t, Tensor zeta) =>
        Population(t) * Pow(zeta * Productivity(t) * Pow(CapitalRatio, Alpha), 1 / (1 - Alpha));

    // The rise in log μ if the cost of carbon keeps pace with output. The network corrects this, and so has little to learn
    // from the few paths on which μ is still below 1 in a distant year.
    private Tensor AbatementTrend(Tensor t, Tensor zeta) =>
        Log(UsualOutput(t, zeta) / UsualOutput(0, 1) * 2 / (1 + Exp(-0.005 * t))) / (Theta2 - 1);

    private Tensor UsualConsumption(Tensor t, Tensor zeta) => 0.97 * (1 - (Delta + 0.012) * CapitalRatio) * UsualOutput(t, zeta);

    private Tensor ValueScale(Tensor t, Tensor zeta) =>
        Population(t) * Pow(UsualConsumption(t, zeta) / Population(t), 1 - 1 / Psi) / (1 - Beta);

    // Utility is nearly a power of the lognormal ζ, whose mean is known. Several profiles in time allow for capital's lag.
    private Tensor[] Variates(Tensor t, Tensor zeta)
    {
        Tensor n = Max(t - 1, 0), decay = Pow(R, n);
        Tensor sums = n - 2 * R * (1 - decay) / (1 - R) + R * R * (1 - decay * decay) / (1 - R * R);
        Tensor variance = Varrho * Varrho * t + Square(Varsigma / (1 - R)) * sums, logZeta = Log(zeta);
        double k = (1 - 1 / Psi) / (1 - Alpha);
        Tensor size = Pow(Beta, t) * ValueScale(t, 1), surprise = size * (Exp(k * logZeta) - Exp(k * k / 2 * variance));
        return
        [
            .. Memories.Select(years => surprise * Exp(-t / years)), surprise * Indicator(t > Horizon - 1.5),
            size * (logZeta * logZeta - variance), size * logZeta,
        ];
    }
}
