using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

internal partial record Brusan
{
    public override Model AsInFormat1 => new BrusanOfFormat1(this);
}

/// <summary>What `--preset paper` solved in format 1, so that such a run can go on.</summary>
internal sealed record BrusanOfFormat1 : Brusan
{
    // The residuals are in log η, so the points start at this share of η*, and not at 0.
    private const double LeastShare = 1e-5;

    // Keeps an untrained q or 1/θ positive.
    private const double LeastLevel = 1e-3;

    public BrusanOfFormat1(Brusan model) : base(model)
    {
    }

    public override IReadOnlyList<(string Name, double Guess)> Scalars => [EtaStar, QStar];

    public override PinnModel AsInThePaper => this;

    public override PinnRecipe Recipe(Preset preset) => PinnRecipe.For(preset) with
    {
        Hidden = [128, 128, 128, 128, 128, 128],
        Activation = Silu,
        Steps = 20,
        AdamIterations = 30,
        Rate = 1e-3,
        Decay = 3000,
    };

    protected override Tensor EtaAt(Trial trial, Tensor share) =>
        trial[EtaStar] * (LeastShare + (1 - LeastShare) * share);

    // The network sees η, 2η, ..., 10η. The forms meet the conditions at η*, and 1/θ is zero at η = 0.
    protected override (Tensor LogQ, Tensor LogTheta) TrialFunctions(Trial trial, Tensor logEta)
    {
        Tensor eta = Min(Exp(logEta), trial[EtaStar]);
        Tensor[] features = [.. Enumerable.Range(1, 10).Select(multiple => multiple * eta)];
        Tensor[] outputs = trial.Networks("q and theta", outputs: 2, features);
        (Tensor forQ, Tensor forTheta) = (outputs[0], outputs[1]);

        Tensor share = eta / trial[EtaStar];
        Tensor envelope = Square(eta - trial[EtaStar]);
        Tensor q = envelope * forQ + trial[QStar];
        Tensor inverseTheta = eta * envelope * forTheta - share * share + 2 * share;
        return (Log(Max(q, LeastLevel)), -Log(Max(inverseTheta, LeastLevel * share)));
    }

    // The paper's weight on our residuals, and its condition q(0) = q_low in place of our early pull.
    protected override Restriction[] Conditions(Trial trial, Terms at)
    {
        IEnumerable<Restriction> ours = base.Conditions(trial, at).Where(equation => equation.Name != "towards_q_low");
        return
        [
            .. ours.Select(equation => equation with { Weight = 1e6 }),
            new("q_low", at.Q - QLow) { Boundary = (Eta, EtaAt(trial, share: 0)) },
        ];
    }
}
