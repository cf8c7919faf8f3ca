using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// What the solver needs besides the equations: the trial functions, the collocation points, the conditions that select
// the equilibrium, and a step for simulations.
internal partial record Brusan
{
    // Floors that keep a logarithm and a root finite.
    private const double LeastLogArgument = 1e-300, LeastElasticity = 1e-12;

    // The depth of a point is log(η*/η), and the domain runs from 0 to MostDepth. The points and the network's input
    // are even in log(1 + depth/Crowding), from 0 to Span, so that they crowd towards η*.
    private const double MostDepth = 20, Crowding = 0.01;
    private static readonly double Span = Math.Log(1 + MostDepth / Crowding);

    public override PinnModel AsInThePaper => new BrusanOfThePaper(this);

    public override PinnRecipe Recipe(Preset preset) => preset == Preset.Quick
        ? PinnRecipe.For(preset) with { SoftIterations = 3 }
        : new() { Points = 700, SoftIterations = 3, ExactIterations = 45, Goal = 0.15 };

    public override Tensor[] Default(Trial trial) => States.From(new() { [Eta] = trial[EtaStar] });

    public override Tensor[] Place(Trial trial, Tensor[] u) => States.From(new() { [Eta] = EtaAt(trial, u.Single()) });

    /// <summary>An Euler-Maruyama step in log η, which thus cannot cross zero, reflected at η*.</summary>
    public override Tensor[] Next(Trial trial, Tensor[] x, IReadOnlyList<Forward> motion, Tensor noise, Tensor dt)
    {
        Tensor eta = States.Read(x)[Eta];
        Tensor mu = States.Read(motion)[Eta].Drift / eta;
        Tensor sigma = States.Read(motion)[Eta].Volatility / eta;
        Tensor dW = noise[0];

        Tensor logRatio = Min(Log(eta / trial[EtaStar]), 0);
        Tensor moved = logRatio + (mu - sigma * sigma / 2) * dt + sigma * dW;
        Tensor depth = Min(Abs(moved), MostDepth);
        return States.From(new() { [Eta] = trial[EtaStar] * Exp(-depth) });
    }

    /// <summary>The collocation map, which takes 0 to the least η of the domain and 1 to η*.</summary>
    protected virtual Tensor EtaAt(Trial trial, Tensor share) =>
        trial[EtaStar] * Exp(Crowding * (1 - Exp(Span * (1 - share))));

    /// <summary>
    /// log q and log θ. Whatever the network gives, they meet the conditions at η*: q' = 0, θ' = 0 and θ = 1. Above η*
    /// they keep their values there.
    /// </summary>
    protected virtual (Tensor LogQ, Tensor LogTheta) TrialFunctions(Trial trial, Tensor logEta)
    {
        Tensor signedDepth = Log(trial[EtaStar]) - logEta;
        Tensor depth = Where(signedDepth < 0, 0, signedDepth);

        // The network's input runs from -3 to 3.
        Tensor crowded = Log(1 + depth / Crowding) / Span;
        Tensor[] outputs = trial.Networks("q and theta", outputs: 2, 6 * crowded - 3);
        (Tensor qCorrection, Tensor thetaCorrection) = (outputs[0] / 3, outputs[1] / 3);

        // This has a double zero at η*, and rises to 1 within a depth of about 1.
        Tensor envelope = Square(depth) / (Square(depth) + 0.3 * depth + 0.02);

        // The network corrects rough shapes: log q falls 60% of the way to log q_low, and θ grows as η^-0.9.
        Tensor roughFall = Log(trial[QStar] / QLow) * (0.6 * depth + 0.3) / (depth + 1.5);
        Tensor logQ = Log(trial[QStar]) - envelope * (roughFall + qCorrection);
        Tensor logTheta = envelope * (depth + 0.1) * (0.9 + thetaCorrection);
        return (logQ, logTheta);
    }

    /// <summary>
    /// The two differential equations, and what selects their solution. q(0) = q_low cannot be imposed, since q nears
    /// it too slowly. That q rises with η, and that θ explodes towards η = 0, selects the same solution.
    /// </summary>
    protected virtual Restriction[] Conditions(Trial trial, Terms at)
    {
        // Errors count relative to the local variance. The calm region near η* needs the weight that this gives it, but
        // given that from the start, it leads to the false branch. So the floor starts high.
        Tensor scale = at.HalfVariance + 0.01 + 0.1 * trial.Homotopy;

        // Early training pulls q near η = 0 to a little above q_low, and then lets go.
        Tensor pull = trial.Homotopy * Log(at.Q / (1.25 * QLow));
        (State, Tensor) nearZero = (Eta, EtaAt(trial, share: 0));
        return
        [
            new("price", at.PriceError / scale, Limit: 3e-4,
                "error in the drift of log q, over 0.01 + half the variance of log eta"),
            new("wealth", at.WealthError / scale, Limit: 3e-4, "error in the drift of log theta, on the same scale"),
            new("q_rises", Min(at.P, 0), Limit: 1e-6, "negative elasticity of q, which marks the false branch"),
            new("theta_falls", Min(at.S, 0), Limit: 1e-6, "positive elasticity of theta"),
            new("theta_explodes", Min(at.S - 0.5, 0), Limit: 1e-6,
                "excess over -1/2 of theta's elasticity near eta = 0") { Boundary = nearZero },
            new("towards_q_low", pull) { Boundary = nearZero, Weight = 0.01 },
        ];
    }

    // The bounds on η/η*, with a margin at either end.
    private static (Port Port, double Low, double High) TrainedDomain(Trial trial, Tensor eta) =>
        (new("eta_over_eta_star", eta / trial[EtaStar], "", "eta over eta_star"), Math.Exp(-MostDepth) / 2, 1.001);
}
