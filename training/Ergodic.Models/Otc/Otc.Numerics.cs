using Ergodic.Export;
using Ergodic.Training;
using MathNet.Numerics.Distributions;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// What the solver needs besides the equations: the grid, a guess, the states to train on, and what to certify.
internal sealed partial record Otc
{
    public override Agents Agents
    {
        get
        {
            // Nodes are 0.4 of the layer apart, as far as the marginal type ever moves.
            double width = Math.Max(0.7 * Spread, 1.5 * Reach);
            double span = Math.Asinh((1 - Marginal) / width) + Math.Asinh((1 + Marginal) / width);
            return new(
                new("rho", "", "the correlation of the agent's endowment with the dividend"),
                Grid.Around(Marginal, width, -1, 1, count: (int)Math.Clamp(span * width / (0.4 * Layer), 80, 240)),
                new("owner", "", "1 for an owner and 0 for a non-owner"), Types: 2);
        }
    }

    public override IReadOnlyList<ScalarState> Scalars => [Regime];

    public override IReadOnlyList<string> Shocks => [];

    public override IReadOnlyList<Unknown> Unknowns => [Shape, Level, A0];

    public override HouseholdModel WithoutRisk => this with { RegimesAlike = true };

    // An eighth of the time that an agent takes to cross the layer, as a round number.
    public override double Step => 1 / (50 * Math.Ceiling(8 * Sigma * Sigma / (Layer * Layer) / 50));

    // Longer steps distort the layer, and with it the level of R.
    public override double LongestStep => 2 * Step;

    public override int Leading => 3;

    // An error in the shape reaches the level a hundredfold, so this network is the largest.
    private Unknown Shape => new("shape", Scale: 0.1 * Steepest, Damping: 0) { Hidden = [40, 40] };

    // The regime gap follows the level's slope in the mean type, and its square sets the level. So no bend at all is allowed.
    private Unknown Level => new("level", Scale: 0.3, Damping: 0) { Hidden = [], SlowDecay = (R, R + 3 * Phi), IsUniform = true };

    // A path hardly moves the distribution, so a round sees few distinct states, and a wide network would bend between them.
    private Unknown A0 => new("a0", Scale: 0.1, Damping: 0) { Hidden = [12], SlowDecay = (R, R + 3 * Phi) };

    private bool RegimesAlike { get; init; }

    private double Middle => (Mu0 + Mu1) / 2;

    // The long-run standard deviation of types, and the type below which lie just enough agents to own the supply.
    private double Spread => Sigma / Math.Sqrt(2 * Phi);

    private double Quantile => Normal.InvCDF(0, 1, Theta);

    private double Marginal => Middle + Spread * Quantile;

    // The width around the marginal type in which trade happens, where diffusion balances meetings.
    private double Layer =>
        Math.Cbrt(Sigma * Sigma * Spread * Math.Sqrt(2 * Math.PI) * Math.Exp(Quantile * Quantile / 2) / (4 * Lam));

    // The slope of R on the side of the market that gains less from trade.
    private double Steepest => K * SigmaD * SigmaEta
        / (R + Phi + 2 * Lam * (Printed ? Math.Min(Q, 1 - Q) : Math.Min(Q * (1 - Theta), (1 - Q) * Theta)));

    // How far the mean type is trained to each side: four of its standard deviations, or as far as it can go.
    private double Reach => Math.Max(0.3 * Spread, Math.Abs(Mu1 - Mu0) / 2 * Math.Min(1, 4 * Math.Sqrt(Phi / (Phi + 2 * Delta))));

    public override void Validate() => Require(
        Math.Abs(Middle) + 2 * Spread < 1,
        $"sigma (volatility of types) is {Sigma}, "
        + $"but its range is 0 < sigma < {(1 - Math.Abs(Middle)) * Math.Sqrt(Phi / 2):G4} at these "
        + "mu0, mu1 and phi. Above that, types crowd against the walls at -1 and 1, where the grid is coarse.");

    public override HouseholdRecipe Recipe(Preset preset) =>
        new(Rounds: preset == Preset.Quick ? 28 : 70, FitSteps: 250, Rate: 5e-3, Paths: 28, PathSteps: 160, Polish: 1)
        {
            // Values carried forward along a path explode at the trading rate, so there is one step.
            Paper = new() { Dt = Step, Steps = 1, Batches = 24 },
        };

    public override Guess Guess(Tensor state)
    {
        Tensor density = Agents.Grid.Widths * Exp(-Square((state - Middle) / Spread) / 2);
        Tensor owning = Sigmoid((Marginal - state) / Layer);
        Tensor masses = ByType(density * (1 - owning), density * owning);
        Tensor flow = MuD - K * SigmaD * (SigmaD / 2 + SigmaEta * Marginal);
        return new(
            [masses / masses.Sum(1).Reshape(2, 1) * ByType(1 - Theta, Theta), 0],
            [0, flow / R, (Math.Log(R) / Gamma + MuEta - K * SigmaEta * SigmaEta / 2) / R]);
    }

    // Trade depends on rank alone, so the distribution of types says all, and its moments move among themselves.
    public override IEnumerable<Tensor> Summaries(Tensor state) =>
        [Square((state - Middle) / Spread), Pow((state - Middle) / Spread, 3)];

    // The mean, the standard deviation and the skewness, in which the marginal type is nearly linear.
    public override Tensor Describe(Tensor features)
    {
        Tensor mean = (features[0] - Middle) / Spread, variance = features[1] - mean * mean, deviation = Sqrt(variance);
        return Stack(features[0], deviation, (features[2] - mean * (3 * variance + mean * mean)) / (variance * deviation));
    }

    // The long-run distribution, shifted, widened or narrowed, and a little skewed.
    public override Tensor[] Draw(Economy steady, Draws draws)
    {
        Tensor y = steady.State - Middle, skew = draws.Uniform(-0.1, 0.1) * Spread * (Square(Tanh(y / (2 * Spread))) - 0.17);
        Tensor destinations = Middle + 1.15 * Reach * draws.Uniform(-1, 1) + draws.LogUniform(0.72, 1.35) * y + skew;
        return [steady.Agents.Grid.Transport(steady.Masses, destinations), draws.Chance(0.5)];
    }

    public override IEnumerable<(string Name, double Low, double High)> Domain(IReadOnlyDictionary<string, double> steady) =>
    [
        ("mean_type", steady["mean_type"] - Reach, steady["mean_type"] + Reach),
        ("sd_type", 0.77 * steady["sd_type"], 1.27 * steady["sd_type"]),
        ("volume", 0.4 * steady["volume"], 2.5 * steady["volume"]),
        ("owners", Theta - 0.001, Theta + 0.001),
    ];

    // The two value equations as three that the solver can step. Their gap, averaged over the layer, fixes the level of R, and
    // the rest of it the shape, whose own average is held at zero. For a0, each type leans on the
    // holding that seldom trades, so that the stiff terms cancel.
    private Equation[] Recombine(Economy at, Tensor nonOwner, Tensor owner, Tensor buyingRate, Tensor sellingRate)
    {
        Grid grid = at.Agents.Grid;
        Tensor layer = grid.Widths * grid.Below(at.Masses[0]) * grid.Above(at.Masses[1]), gap = owner - nonOwner;
        double shapeLimit = Math.Max(2e-4, 0.005 * Steepest);
        Tensor Average(Tensor table) => (layer * table).Sum(1).Reshape(table.Size / grid.Count, 1) / layer.Sum();

        // Types that trade more slowly than the layer take less of its average off, or they would overreact to it.
        Tensor rate = buyingRate + sellingRate + Phi, share = Min(rate / Average(rate), 1);
        return
        [
            Reflected(Shape, gap - share / Average(share) * Average(gap) - rate * Average(at[Shape]),
                new("error in the shape of R, in goods", shapeLimit, 10 * shapeLimit)),
            new(gap - at.Hold(gap - Average(gap)), new("error in the level of R, in goods", 1e-2, 3e-2, Reversion: Phi)),
            Reflected(A0, nonOwner + buyingRate / rate * gap, new("error in a0, in goods", 2e-2, 6e-2, Reversion: Phi)),
        ];

        Equation Reflected(Unknown unknown, Tensor residual, Tolerance tolerance) =>
            new Equation(residual, tolerance).Except(at.Bottom, at.Slope(unknown)).Except(at.Top, -at.Slope(unknown));
    }

    private Requirement[] Checks(Economy at) =>
    [
        new("monotonicity",
            Max(at.Slope(Shape), 0) * Indicator(Abs(at.State - Middle) < 3 * Spread) * Indicator(Abs(at.State) < 0.9), 1e-3,
            "rise of R in rho, in goods, where it must fall for owners to sell to lower types"),
        new("supply", at.Mean(ByType(0, 1)) - Theta, 1e-8, "gap between the share of owners and the supply"),
    ];
}
