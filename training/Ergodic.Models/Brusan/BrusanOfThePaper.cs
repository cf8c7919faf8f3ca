using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>The trial functions, residuals and weights of Fan et al. (2025, sections 4.2 and 4.3).</summary>
internal sealed record BrusanOfThePaper : Brusan
{
    // The equations are in log η, so the points start at this share of η*, and not at 0.
    private const double LeastShare = 1e-5;

    // Keeps an untrained q positive.
    private const double LeastPrice = 1e-3;

    private const double MostLogFactor = 0.7;

    public BrusanOfThePaper(Brusan model) : base(model)
    {
    }

    public override IReadOnlyList<(string Name, double Guess)> Scalars => [EtaStar, QStar];

    public override IReadOnlyList<StationaryMoment> Moments =>
        [.. base.Moments.Select(moment => moment with { Weight = moment.Kind == MomentKind.Mean ? 1e5 : 5e3 })];

    public override PinnRecipe Recipe(Preset preset) => PinnRecipe.For(preset) with
    {
        Hidden = [24, 24],
        Points = 64,
        Steps = 1000,
        SoftIterations = 20,
        AdamIterations = 35,
        Rate = 5e-3,
        Decay = 2e4,
    };

    // The points crowd towards η*, where the density is, and more so towards 0, where the residuals shrink with 1/θ.
    protected override Tensor EtaAt(Trial trial, Tensor share) =>
        trial[EtaStar] * (LeastShare + (1 - LeastShare) * Square((1 - Cos(Math.PI * share)) / 2));

    // The forms meet the conditions at η*, and 1/θ is zero at η = 0.
    protected override (Tensor LogQ, Tensor LogTheta) TrialFunctions(Trial trial, Tensor logEta)
    {
        Tensor eta = Min(Exp(logEta), trial[EtaStar]);
        Tensor share = eta / trial[EtaStar];

        // The paper resolves the steep rise of q near 0 by the inputs η, 2η, ..., 10η. Here a logarithm does.
        Tensor[] outputs = trial.Networks("q and theta", outputs: 2, 4 * share - 2, Log(share + 0.003) / 2 + 0.5);
        (Tensor forQ, Tensor forTheta) = (3 * outputs[0], 10 * outputs[1]);

        // At first q rises from q_low.
        Tensor envelope = Square(eta - trial[EtaStar]);
        Tensor q = trial[QStar] + envelope * forQ + Square(1 - share) * (QLow - trial[QStar]);

        // Both residuals vanish with 1/θ, so the network would gain by lowering it. The paper adds its correction.
        // Here that is a factor, from about a half to two.
        Tensor logFactor = MostLogFactor * Tanh(envelope * forTheta / MostLogFactor);
        return (LogQ: Log(Max(q, LeastPrice)), LogTheta: -Log(share * (2 - share)) - logFactor);
    }

    // The equations of section 4.2.1, which are ours multiplied through by 1/θ. The certificate still judges by ours,
    // which get no weight in the loss.
    protected override Restriction[] Conditions(Trial trial, Terms at)
    {
        // q(0) = q_low is a limit that no practical η reaches, and a network can meet it by a dive on the false branch.
        // So the homotopy starts it at 2% of η* with about 100 times its weight, and slides it towards 0.
        Tensor nearZero = trial[EtaStar] * LeastShare * Pow(0.02 / LeastShare, Sqrt(trial.Homotopy));
        return
        [
            new("q_equation", 2 * at.Q / at.Theta * at.PriceError) { Weight = 1e6 },
            new("theta_equation", 2 * at.WealthError / Square(at.Theta)) { Weight = 1e6 },
            new("q_slope", Min(at.P * at.Q / at.Eta, 0)) { Weight = 1e6 },
            new("theta_slope", Min(at.S / (at.Theta * at.Eta), 0)) { Weight = 1e6 },
            new("q_low", (at.Q - QLow) * (1 + 10 * trial.Homotopy)) { Boundary = (Eta, nearZero) },
            .. from ours in base.Conditions(trial, at) where ours.Limit is not null select ours with { Weight = 0 },
        ];
    }
}
