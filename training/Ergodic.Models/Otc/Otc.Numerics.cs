using Ergodic.Export;
using Ergodic.Training;
using MathNet.Numerics.Distributions;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// What the solver needs besides the equations: the grid, a guess, the states to train on, and what to certify.
internal partial record Otc
{
    public override Agents Agents
    {
        get
        {
            // Nodes are 0.4 of the layer apart, as far as the marginal type ever moves.
            double width = Math.Max(0.7 * Spread, 1.5 * Reach);
            double span = Math.Asinh((1 - Marginal) / width) + Math.Asinh((1 + Marginal) / width);
            int nodes = (int)Math.Clamp(span * width / (0.4 * Layer), 80, 240);
            return new(
                State: new("rho", "", "the correlation of the agent's endowment with the dividend"),
                Grid.Around(Marginal, width, lowest: -1, highest: 1, nodes),
                Type: new("owner", "", "1 for an owner and 0 for a non-owner"),
                Types: 2);
        }
    }

    public override IReadOnlyList<ScalarState> Scalars => [Regime];

    public override IReadOnlyList<string> Shocks => [];

    public override IReadOnlyList<Unknown> Unknowns => [Shape, Level, A0];

    public override HouseholdModel WithoutRisk => this with { RegimesAlike = true };

    // An eighth of the time that an agent takes to cross the layer, with a multiple of 50 steps in a year.
    public override double Step => 1 / (50 * Math.Ceiling(8 * Sigma * Sigma / (Layer * Layer) / 50));

    // Longer steps distort the layer, and with it the level of R.
    public override double LongestStep => 2 * Step;

    public override int Leading => 3;

    // An error in the shape reaches the level a hundredfold, so this network is the largest. Trade acts
    // on the shape at hundreds a year, so in Huang's loss its mismatch would swamp the others without a small weight.
    private Unknown Shape => new("shape", Scale: 0.1 * Steepest, Damping: 0) { Hidden = [40, 40], LossWeight = 3e-3 };

    // The gap between regimes follows the level's derivative by the mean type, and its square in turn sets the level.
    // So this one has no hidden layer, which could add spurious curvature.
    private Unknown Level =>
        new("level", Scale: 0.3, Damping: 0) { Hidden = [], SlowDecay = (R, R + 3 * Phi), IsUniform = true };

    // A path hardly moves the distribution, so a round sees few distinct states, and a wide network would overfit them.
    private Unknown A0 =>
        new("a0", Scale: 0.1, Damping: 0) { LossWeight = 0.1, Hidden = [12], SlowDecay = (R, R + 3 * Phi) };

    private bool RegimesAlike { get; init; }

    private double Middle => (Mu0 + Mu1) / 2;

    // The long-run standard deviation of types.
    private double Spread => Sigma / Math.Sqrt(2 * Phi);

    private double Quantile => Normal.InvCDF(0, 1, Theta);

    // The type below which lie just enough agents to own the supply.
    private double Marginal => Middle + Spread * Quantile;

    // The width around the marginal type in which trade happens, where diffusion balances meetings.
    private double Layer => Math.Cbrt(Sigma * Sigma / (4 * Lam * Normal.PDF(Middle, Spread, Marginal)));

    // The derivative of R by ρ, on the side of the market that gains less from trade.
    private double Steepest
    {
        get
        {
            double lesserGain = Printed ? Math.Min(Q, 1 - Q) : Math.Min(Q * (1 - Theta), (1 - Q) * Theta);
            return K * SigmaD * SigmaEta / (R + Phi + 2 * Lam * lesserGain * (1 - Saturation));
        }
    }

    // A meeting is worth at most 1/k. Where the extreme types lose more than that by waiting for one, trade no longer
    // ties their R to the market's. This runs from 0, while they lose under half as much, to 1.
    private double Saturation
    {
        get
        {
            double distanceOverPartners = Math.Max((1 - Marginal) / (1 - Theta), (1 + Marginal) / Theta);
            double lossByWaiting = K * SigmaD * SigmaEta * distanceOverPartners / (2 * Lam);
            return Math.Clamp(2 * K * lossByWaiting - 1, 0, 1);
        }
    }

    // How far the mean type is trained to each side: four of its standard deviations, or as far as it can go.
    private double Reach =>
        Math.Max(0.3 * Spread, Math.Abs(Mu1 - Mu0) / 2 * Math.Min(1, 4 * Math.Sqrt(Phi / (Phi + 2 * Delta))));

    public override void Validate() => Require(
        Math.Abs(Middle) + 2 * Spread < 1,
        $"sigma (volatility of types) is {Sigma}, "
        + $"but its range is 0 < sigma < {(1 - Math.Abs(Middle)) * Math.Sqrt(Phi / 2):G4} at these "
        + "mu0, mu1 and phi. Above that, types crowd against the walls at -1 and 1, where the grid is coarse.");

    public override HouseholdRecipe Recipe(Preset preset) => new()
    {
        Rounds = (int)((preset == Preset.Quick ? 28 : 70) * (1 + Saturation)),
        FitSteps = (int)(250 * (1 + Saturation / 2)),
        Rate = 5e-3,
        Paths = 28,
        Polish = 1,

        // Shape and level are updated apart, and over more than a year or so each would overshoot.
        PathSteps = (int)Math.Clamp(1.2 / LongestStep, 60, 160),

        // Values carried forward along a path explode at the trading rate, so there is one step.
        Paper = base.Recipe(preset).Paper with
        {
            Dt = Step,
            Steps = 1,
            Economies = 32,
            Splines = 40,
            Rate = 2e-3,
            Epochs = 400,
        },
    };

    public override Guess Guess(Tensor state)
    {
        Tensor types = Agents.Grid.Widths * Exp(-Square((state - Middle) / Spread) / 2);
        Tensor shareOwning = Sigmoid((Marginal - state) / Layer);
        Tensor masses = ByType(types * (1 - shareOwning), types * shareOwning);
        return new()
        {
            Masses = masses / masses.Sum(1).Reshape(2, 1) * ByType(1 - Theta, Theta),
            [Regime] = 0,
            [Shape] = 0,

            // What the asset is worth to the marginal type, and what a non-owner has without trade.
            [Level] = (MuD - K * SigmaD * (SigmaD / 2 + SigmaEta * Marginal)) / R,
            [A0] = (Math.Log(R) / Gamma + MuEta - K * SigmaEta * SigmaEta / 2) / R,
        };
    }

    // Trade depends on rank alone, so the distribution of types says all, and its moments move among themselves.
    public override IEnumerable<Tensor> Summaries(Tensor state) =>
        [Square((state - Middle) / Spread), Pow((state - Middle) / Spread, 3)];

    // The mean, the standard deviation and the skewness, in which the marginal type is nearly linear.
    public override Tensor Describe(Tensor features)
    {
        (Tensor meanType, Tensor secondMoment, Tensor thirdMoment) = (features[0], features[1], features[2]);
        Tensor mean = (meanType - Middle) / Spread;
        Tensor variance = secondMoment - mean * mean;
        Tensor deviation = Sqrt(variance);
        Tensor skewness = (thirdMoment - mean * (3 * variance + mean * mean)) / (variance * deviation);
        return Stack(meanType, deviation, skewness);
    }

    // The long-run distribution, shifted, widened or narrowed, and a little skewed.
    public override Tensor[] Draw(Economy steady, Draws draws)
    {
        // The square of that tanh has a mean of 0.17, so the skew leaves the mean type alone.
        Tensor y = steady.State - Middle;
        Tensor skew = draws.Uniform(-0.1, 0.1) * Spread * (Square(Tanh(y / (2 * Spread))) - 0.17);
        Tensor mean = Middle + 1.15 * Reach * draws.Uniform(-1, 1);
        Tensor destinations = mean + draws.LogUniform(0.72, 1.35) * y + skew;
        Tensor masses = steady.Agents.Grid.Transport(steady.Masses, destinations);
        return steady.With(masses, new() { [Regime] = draws.Chance(0.5) });
    }

    public override IEnumerable<(string Name, double Low, double High)> Domain(
        IReadOnlyDictionary<string, double> steady) =>
    [
        ("mean_type", steady["mean_type"] - Reach, steady["mean_type"] + Reach),
        ("sd_type", 0.77 * steady["sd_type"], 1.27 * steady["sd_type"]),
        ("volume", 0.4 * steady["volume"], 2.5 * steady["volume"]),
        ("owners", Theta - 0.001, Theta + 0.001),
    ];

    private Requirement[] Checks(Economy at)
    {
        Tensor isInterior = Indicator(Abs(at.State - Middle) < 3 * Spread) * Indicator(Abs(at.State) < 0.9);
        return
        [
            new("monotonicity", Max(at.Slope(Shape), 0) * isInterior, 1e-3,
                "rise of R in rho, in goods, where it must fall for owners to sell to lower types"),
            new("supply", at.Mean(ByType(0, 1)) - Theta, 1e-8, "gap between the share of owners and the supply"),
        ];
    }
}
