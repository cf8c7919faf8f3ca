using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// What the solver needs besides the equations: the form of the functions, the points, and what selects the equilibrium.
internal partial record Brusan
{
    // The domain is t = ln(η/η*) from -Depth to 0, with points crowded within Crowding of the boundary.
    protected const double Depth = 20;
    private const double Crowding = 0.01;

    private static readonly double Span = Math.Log(1 + Depth / Crowding);

    public override IReadOnlyList<(string Name, double Guess)> Scalars =>
        [("eta_star", 0.4), ("q_star", PriceForEver(A, Rho + Delta).Number)];

    public override PinnModel AsInThePaper => new BrusanOfThePaper(this);

    public override PinnRecipe Recipe(Preset preset) => preset == Preset.Quick
        ? PinnRecipe.For(preset) with { SoftIterations = 3 }
        : new() { Points = 700, SoftIterations = 3, ExactIterations = 45, Goal = 0.15 };

    public override Tensor[] Default(Trial trial) => [trial["eta_star"]];

    public override Tensor[] Place(Trial trial, Tensor[] u) => [trial["eta_star"] * Exp(Crowding * (1 - Exp(Span * (1 - u[0]))))];

    /// <summary>ln q and ln θ. Both are flat at η*, where θ is 1, whatever the network gives. Beyond it they stay so.</summary>
    protected virtual (Tensor LogQ, Tensor LogTheta) Functions(Trial trial, Tensor logEta)
    {
        Tensor below = Log(trial["eta_star"]) - logEta, depth = Where(below < 0, 0, below);
        Tensor place = Log(1 + depth / Crowding) / Span, flat = Square(depth) / (Square(depth) + 0.3 * depth + 0.02);
        Tensor[] output = trial.Networks("q and theta", 2, 6 * place - 3);
        Tensor fall = Log(trial["q_star"] / QLow) * (0.6 * depth + 0.3) / (depth + 1.5);
        return (Log(trial["q_star"]) - flat * (fall + output[0] / 3), flat * (depth + 0.1) * (0.9 + output[1] / 3));
    }

    // No condition at η = 0 can be imposed, since q nears q_low too slowly. That q rises, and θ explodes, selects
    // the same solution.
    protected virtual Restriction[] Conditions(
        Trial trial, Tensor priceError, Tensor wealthError, Tensor half, Tensor q, Tensor slope, Tensor fall)
    {
        // The calm region near η* needs its weight for accuracy, but given it from the start, it leads to the false branch.
        Tensor scale = half + 0.01 + 0.1 * trial.Softness;
        Tensor[] NearZero(Tensor[] _) => Place(trial, [0]);
        return
        [
            new("price", priceError / scale, 3e-4, "error in the drift of log q, over 0.01 + half the variance of log eta"),
            new("wealth", wealthError / scale, 3e-4, "error in the drift of log theta, on the same scale"),
            new("q_rises", Min(slope, 0), 1e-6, "negative elasticity of q, which marks the false branch"),
            new("theta_falls", Min(fall, 0), 1e-6, "positive elasticity of theta"),
            new("theta_explodes", Min(fall - 0.5, 0), 1e-6, "excess over -1/2 of theta's elasticity near eta = 0")
            {
                On = NearZero,
            },
            new("towards_q_low", trial.Softness * Log(q / (1.25 * QLow))) { On = NearZero, Weight = 0.01 },
        ];
    }
}
