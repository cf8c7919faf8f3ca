using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// A search market with a continuum of types ρ (Huang 2024, section 5, after Duffie, Gârleanu and Pedersen 2007). An
/// owner sells to any non-owner of lower type whom it meets. docs/models/otc.md has the equations.
/// </summary>
/// <remarks>
/// The rows of the distribution are holdings, and those of the unknowns are regimes. The unknowns are the non-owner's
/// value a0, and the reservation value R = a1 - a0 as a level plus a shape: trade moves the shape at hundreds a year,
/// and only discounting holds the level.
/// </remarks>
internal partial record Otc : HouseholdModel
{
    private static readonly ScalarState Regime =
        new("regime", "", "0 where types revert to mu0, and 1 for mu1", IsRegime: true);

    [Parameter("gamma", "absolute risk aversion", Above = 0)] public double Gamma { get; init; } = 200;
    [Parameter("lam", "meeting rate", Above = 0)] public double Lam { get; init; } = 625;
    [Parameter("beta", "discount rate", Above = 0)] public Tensor Beta { get; init; } = 0.05;
    [Parameter("r", "interest rate", Above = 0)] public double R { get; init; } = 0.05;
    [Parameter("q", "the seller's bargaining power", AtLeast = 0.02, AtMost = 1)]
    public double Q { get; init; } = 0.5;
    [Parameter("mu_eta", "mean endowment")] public Tensor MuEta { get; init; } = 0.5;
    [Parameter("sigma_eta", "volatility of the endowment", Above = 0)] public double SigmaEta { get; init; } = 0.5;
    [Parameter("mu_D", "mean dividend")] public Tensor MuD { get; init; } = 1;
    [Parameter("sigma_D", "volatility of the dividend", Above = 0)] public double SigmaD { get; init; } = 0.5;
    [Parameter("theta", "the share who own the asset", Above = 0, Below = 1)]
    public double Theta { get; init; } = 0.8;
    [Parameter("phi", "mean reversion of types", Above = 0)] public double Phi { get; init; } = 0.25;
    [Parameter("sigma", "volatility of types", Above = 0)] public double Sigma { get; init; } = 0.1;
    [Parameter("mu0", "mean type in regime 0", Above = -1, Below = 1)] public double Mu0 { get; init; } = -0.5;
    [Parameter("mu1", "mean type in regime 1", Above = -1, Below = 1)] public double Mu1 { get; init; } = -0.25;
    [Parameter("delta", "rate of switching regime", Above = 0)] public double Delta { get; init; } = 10;
    [Parameter("printed", "1 for the paper's meeting rates in the value equations")]
    public bool Printed { get; init; }

    public override string Name => "otc";

    public override string Description =>
        "Huang (2024): search and bargaining with a continuum of types and two regimes";

    // Absolute risk aversion over wealth.
    private double K => R * Gamma;

    public override Equilibrium Equations(Economy at)
    {
        // An owner meets the non-owners below it, and a non-owner the owners above it.
        Grid grid = at.Agents.Grid;
        Holdings masses = Holdings.Of(at.Masses);
        Tensor rho = at.State;
        Tensor buyers = grid.Below(masses.NonOwners);
        Tensor sellers = grid.Above(masses.Owners);

        // Types revert to a mean, which depends on the regime. So each row of an unknown has a drift of its own.
        Motion RevertingTo(Tensor mean) => new(
            at, drift: -Phi * (rho - mean), volatility: [], ownVolatility: Sigma,
            switching: [[0, 2 * Lam * sellers], [2 * Lam * buyers, 0]])
        {
            [Regime] = ScalarMotion.Switching(Delta),
            Chances = (now, time) => Trading.Chances(grid, Holdings.Of(now), meetings: 2 * Lam * time),
        };
        (double mu0, double mu1) = RegimesAlike ? (Middle, Middle) : (Mu0, Mu1);
        Motion[] regimes = [RevertingTo(mu0), RevertingTo(mu1)];
        Tensor Drift(Unknown unknown) => ByType([.. regimes.Select((motion, s) => motion.DriftOf(unknown)[s])]);

        // Flow payoffs f, with the gains from trade T.
        Bargaining bargaining = new(grid, masses, at[Shape], K, Q);
        double buyersMeetings = Printed ? 2 * Lam / Theta : 2 * Lam;
        double sellersMeetings = Printed ? 2 * Lam / (1 - Theta) : 2 * Lam;
        Tensor common = (Beta - R) / K + Math.Log(R) / Gamma + MuEta;
        Tensor ownersVariance = SigmaEta * SigmaEta + SigmaD * SigmaD + 2 * rho * SigmaD * SigmaEta;
        Tensor flow0 = common - K * SigmaEta * SigmaEta / 2 + buyersMeetings * bargaining.BuyersGain;
        Tensor flow1 = common + MuD + sellersMeetings * bargaining.SellersGain - K * ownersVariance / 2;

        // The values of a non-owner and an owner, and their exposures to the agent's own shock.
        Tensor reservation = at[Level] + at[Shape];
        Tensor a0 = at[A0];
        Tensor a1 = a0 + reservation;
        Tensor z0 = Sigma * at.Slope(A0);
        Tensor z1 = z0 + Sigma * at.Slope(Shape);

        // Their equations. Risk is the certainty equivalent of a change of regime, and of the agent's own shock.
        Tensor Risk(Tensor a, Tensor z) => Delta / K * (1 - Exp(-K * (Other(a) - a))) - K * z * z / 2;
        Tensor nonOwner = flow0 + Drift(A0) + Risk(a0, z0) - R * a0;
        Tensor owner = flow1 + Drift(A0) + Drift(Level) + Drift(Shape) + Risk(a1, z1) - R * a1;
        (Equation shape, Equation level, Equation value) = Recombine(
            at, nonOwner, owner,
            buyingRate: at.Hold(buyersMeetings * Max(bargaining.BuyersMarginalGain, 0)),
            sellingRate: at.Hold(sellersMeetings * Max(bargaining.SellersMarginalGain, 0)));

        // The market in the present regime.
        Tensor regime = at[Regime];
        Tensor Now(Tensor byRegime) => ((1 - regime) * byRegime[0] + regime * byRegime[1]).Reshape(1, grid.Count);
        Tensor trades = 2 * Lam * masses.Owners * buyers;
        Tensor volume = trades.Sum();
        Tensor bid = Now(at[Level] + bargaining.BuyersPrice);
        Tensor ask = Now(at[Level] + bargaining.SellersPrice);
        Tensor levelNow = Now(at[Level])[0][0];   // It is the same at every node.
        Output[] market =
        [
            new("volume", volume, "trades an agent a year", "trading volume"),
            new("mean_price", Where(volume > 1e-9, (trades * ask).Sum() / volume, levelNow), "goods",
                "the mean price over trades, or with none the level of R"),
        ];
        return new()
        {
            Motion = RevertingTo(mu0 + regime * (mu1 - mu0)),
            [Shape] = shape,
            [Level] = level,
            [A0] = value,
            Policy =
            [
                new("quote", ByType(bid, ask), "goods",
                    "the mean price at which the agent would buy or, if an owner, sell"),
            ],
            Value =
            [
                new("a0", Now(a0), "goods", "the certainty equivalent of a non-owner, beyond its wealth"),
                new("a1", Now(a1), "goods", "the certainty equivalent of an owner, beyond its wealth"),
                new("R", Now(reservation), "goods", "the reservation value, a1 - a0"),
                .. market,
            ],
            Volatility =
            [
                new("sigma_a0", Now(z0), "goods per root year", "the exposure of a0 to the agent's own shock"),
                new("sigma_a1", Now(z1), "goods per root year", "the exposure of a1 to the agent's own shock"),
            ],
            Aggregates =
            [
                .. market,
                new("mean_type", at.Mean(rho), "", "the mean of rho"),
                new("sd_type", Sqrt(at.Mean(rho * rho) - Square(at.Mean(rho))), "", "the standard deviation of rho"),
                new("owners", at.Mean(ByType(0, 1)), "share of agents", "the share who own the asset"),
            ],
            Switches = new(Count: "trades", Mark: "price", Observable: "quote"),
            Results = ["volume", "mean_price"],
            Checks = Checks(at),
        };
    }
}
