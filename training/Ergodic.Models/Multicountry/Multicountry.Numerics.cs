using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// What the solver needs besides the equations: the form of the network, the states to train on, and what to certify.
internal sealed partial record Multicountry
{
    public override IReadOnlyList<State> States => [Omega, Zeta];

    public override IReadOnlyList<Backward> Unknowns => [Price];

    public override IReadOnlyList<string> Shocks => [.. Enumerable.Range(1, J).Select(i => $"W_{i}")];

    private State Omega =>
        new("omega", "", "each expert's net worth over its country's capital", 0.1, 0.98, Default: 0.5) { Length = J };

    private State Zeta => new(
        "zeta", "", "each country's share of world value, scaled to add up to 1", 0.4 / J, Math.Min(0.8, 2.2 / J), 1.0 / J)
    { Length = J };

    private Backward Price =>
        new("q", "goods", "the price of capital in each country", Guess: 1, Scale: 0.03, ExposureScale: 0.003) { Length = J };

    // From 0 with a floor of 0.1 or more to 1 with none. Unsoftened crises reach further, in both omega and zeta.
    private double Severity => Math.Max(0, 1 - Floor / 0.1);

    public override FbsdeRecipe Recipe(Preset preset) => preset switch
    {
        Preset.Paper => FbsdeRecipe.For(preset) with
        {
            Hidden = [256, 256, 256],
            Paths = new(Steps: 200, Dt: 0.001, Batch: 32, Iterations: 20, Updates: 5, Rate: 1e-3),
            Ansatz = (at, networks) => [Cleared(at, networks.Apply("q", Features(at), J))],
            Draw = draws => [0.2 + 0.6 * draws.Uniforms(J), Normalised(0.03 + 0.23 * draws.Uniforms(J))],
        },
        Preset.Quick => FbsdeRecipe.For(preset) with { Hidden = [16, 16], Samples = 4000, NewtonSteps = 30 },
        _ => FbsdeRecipe.For(preset) with { Hidden = [20, 20], Samples = 8000, NewtonSteps = 25 + (int)(75 * Severity) },
    };

    // One network serves every country. It sees the country, and the world through moments weighted by size.
    public override Tensor[] Ansatz(Point at, NetworkSet networks)
    {
        Tensor zeta = Shares(at), wealth = Log((at[Omega] + 0.015 + 0.9 * Floor) / 0.5) * (1 + 3 * Floor);
        Tensor size = Log(J * zeta) * (1.5 - Severity);
        Tensor Mean(Tensor values) => (zeta * values).Sum();
        Tensor gap = wealth - Mean(wealth), square = gap * gap;
        Tensor inputs = Stack(
            wealth, size, Mean(wealth), Mean(square), Mean(square * gap), Mean(size), Mean(size * gap), Mean(size * square));
        return [Cleared(at, networks.Apply("q", inputs.Transpose(), 1).Reshape(J))];
    }

    // Prices look decades ahead, so all of (0, 1) is needed. Countries cluster around a common level.
    public override Tensor[] Draw(Draws draws)
    {
        Tensor omega = Sigmoid(draws.Uniform(-2.6 - Severity, 2.2) + draws.Uniform(0, 1.4 + 0.4 * Severity) * Bell(draws));
        Tensor size = 3 * Tanh(draws.Uniform(0.1, 0.75 + 1.6 * Severity) * Bell(draws) / 3);
        return [0.007 + 0.99 * omega, Normalised(Exp(size))];
    }

    public override Tensor[] Confine(Point now, Point next) => [Clip(next[Omega], 0.001, 1), Normalised(Max(next[Zeta], 1e-6))];

    // A common factor makes the goods market clear exactly.
    private Tensor Cleared(Point at, Tensor output) =>
        QBar * Exp(Price.Scale * output) * (Shares(at) * Exp(-Price.Scale * output)).Sum();

    // Logistic draws with variance one.
    private Tensor Bell(Draws draws)
    {
        Tensor uniforms = draws.Uniforms(J);
        return 0.55 * Log(uniforms / (1 - uniforms));
    }

    private static Tensor Normalised(Tensor weights) => weights / weights.Sum();

    // An error in the drift of log q lasts some ten years. Crises count for less, since the economy passes through them fast.
    private Driver Judged(Tensor h, Tensor omega, Tensor q, Tensor variance) => new(
        h, ErrorUnit: 10 / q * Min(-(-omega).Largest() / 0.3, 1) * Square(J * Sigma * Sigma / variance.Sum()),
        "error in log q, scaled down where risk is amplified or some omega is below 0.3",
        Limit: 1e-4 * (1 + 4 * Severity));

    private Requirement[] Checks(Point at, Tensor kappa, Tensor sBar) =>
    [
        new("goods_market", Concat(0, (kappa.Sum() - 1).Reshape(1), sBar / Sigma - kappa), 1e-8,
            "excess demand for goods, and its exposure to each shock"),
        new("stable_root", Min((at[Price].Jacobian(at.X).Slice(0, ..J) * Identity(J)).Sum(0), 0), 1e-3,
            "fall of a country's q with its expert's omega, which marks the explosive solution"),
    ];
}
