using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// What the solver needs besides the equations: the form of the network, the states to train on, and what to certify.
internal partial record Multicountry
{
    public override IReadOnlyList<State> States => [Omega, Zeta];

    public override IReadOnlyList<Backward> Unknowns => [Price];

    public override IReadOnlyList<string> Shocks => [.. Enumerable.Range(1, J).Select(i => $"W_{i}")];

    private State Omega => new(
        "omega", "", "each expert's net worth over its country's capital", Low: 0.1, High: 0.98, Default: 0.5)
    { Length = J };

    private State Zeta => new(
        "zeta", "", "each country's share of world value, scaled to add up to 1",
        Low: 0.4 / J, High: Math.Min(0.8, 2.2 / J), Default: 1.0 / J)
    { Length = J };

    private Backward Price => new(
        "q", "goods", "the price of capital in each country", Guess: 1, Scale: 0.03, ExposureScale: 0.003)
    { Length = J };

    // From 0 with a floor of 0.1 or more to 1 with none. Unsoftened crises reach further, in both ω and ζ.
    private double Severity => Math.Max(0, 1 - Floor / 0.1);

    public override FbsdeRecipe Recipe(Preset preset)
    {
        FbsdeRecipe usual = FbsdeRecipe.For(preset);
        return preset switch
        {
            Preset.Paper => usual with
            {
                // Prices look decades ahead. Over shorter paths, errors in Z outweigh those in the drift of q.
                Hidden = [48, 48],
                Paths = new(Steps: 16, Dt: 1.25, Batch: 48, Iterations: 100, Updates: 60, Rate: 1e-2, TwoPoint: true),

                // Paths this long reach crises by themselves, and starts in those would swamp the loss.
                Draw = draws => States.From(new()
                {
                    [Omega] = Sigmoid(draws.Uniform(-1.2, 1.4) + draws.Uniform(0, 1.7) * (2 * draws.Uniforms(J) - 1)),
                    [Zeta] = Normalised(Exp(draws.Uniform(0.1, 1) * (2 * draws.Uniforms(J) - 1))),
                }),

                // The paper's network knows nothing of the symmetry.
                Ansatz = (at, networks) => [Cleared(at, networks.Apply("q", Features(at), J))],
            },
            Preset.Quick => usual with { Hidden = [16, 16], Samples = 4000, NewtonSteps = 30 },
            _ => usual with { Hidden = [20, 20], Samples = 8000, NewtonSteps = 25 + (int)(75 * Severity) },
        };
    }

    public override Tensor Features(Point at) => Concat(0, ScaledWealth(at), ScaledSize(at)) / 2;

    // Countries are symmetric, so one network serves them all. It sees a country, and the world through moments.
    public override Tensor[] Ansatz(Point at, NetworkSet networks)
    {
        (Tensor zeta, Tensor wealth, Tensor size) = (Shares(at), ScaledWealth(at), ScaledSize(at));

        Tensor Mean(Tensor values) => (zeta * values).Sum();
        Tensor gap = wealth - Mean(wealth);
        Tensor square = gap * gap;
        Tensor inputs = Stack(
            wealth, size,
            Mean(wealth), Mean(square), Mean(square * gap), Mean(size), Mean(size * gap), Mean(size * square));
        return [Cleared(at, networks.Apply("q", inputs.Transpose(), 1).Reshape(J))];
    }

    // Prices look decades ahead, so all of (0, 1) is needed. Countries cluster around a common level.
    public override Tensor[] Draw(Draws draws)
    {
        Tensor commonLogit = draws.Uniform(-2.6 - Severity, 2.2);
        Tensor omega = Sigmoid(commonLogit + draws.Uniform(0, 1.4 + 0.4 * Severity) * Logistic(draws));
        Tensor logSize = 3 * Tanh(draws.Uniform(0.1, 0.75 + 1.6 * Severity) * Logistic(draws) / 3);
        return States.From(new() { [Omega] = 0.007 + 0.99 * omega, [Zeta] = Normalised(Exp(logSize)) });
    }

    public override Tensor[] Confine(Point now, Point next) =>
        States.From(new() { [Omega] = Clip(next[Omega], 0.001, 1), [Zeta] = Normalised(Max(next[Zeta], 1e-6)) });

    private static Tensor Normalised(Tensor weights) => weights / weights.Sum();

    // Both are logarithms, scaled to span a few units. The shift stops the first from running off near ω = 0.
    private Tensor ScaledWealth(Point at) => Log((at[Omega] + 0.015 + 0.9 * Floor) / 0.5) * (1 + 3 * Floor);

    private Tensor ScaledSize(Point at) => Log(J * Shares(at)) * (1.5 - Severity);

    // A common factor makes the goods market clear exactly.
    private Tensor Cleared(Point at, Tensor output) =>
        QBar * Exp(Price.Scale * output) * (Shares(at) * Exp(-Price.Scale * output)).Sum();

    // A draw for each country, with variance one.
    private Tensor Logistic(Draws draws)
    {
        Tensor uniforms = draws.Uniforms(J);
        return 0.55 * Log(uniforms / (1 - uniforms));
    }

    // An error in the drift of log q lasts some ten years. Crises count for less, since the economy soon leaves them.
    private Driver WithTolerance(Tensor h, Tensor omega, Tensor q, Tensor variance)
    {
        Tensor leastOmega = -(-omega).Largest();
        Tensor inverseAmplification = J * Sigma * Sigma / variance.Sum();
        return new(
            h, ErrorUnit: 10 / q * Min(leastOmega / 0.3, 1) * Square(inverseAmplification),
            "error in log q, scaled down where risk is amplified or some omega is below 0.3",
            Limit: 1e-4 * (1 + 4 * Severity));
    }

    private Requirement[] Checks(Point at, Tensor kappa, Tensor sBar)
    {
        Tensor byOwnOmega = (at[Price].Jacobian(at[Omega]) * Identity(J)).Sum(0);
        return
        [
            new("goods_market", Concat(0, (kappa.Sum() - 1).Reshape(1), sBar / Sigma - kappa), 1e-8,
                "excess demand for goods, and its exposure to each shock"),
            new("stable_root", Min(byOwnOmega, 0), 1e-3,
                "fall of a country's q with its expert's omega, which marks the explosive solution"),
        ];
    }
}
