using Ergodic.Export;
using Ergodic.Training;

namespace Ergodic.Models;

/// <summary>
/// A claim to dividends D, priced by a discount factor m (Huang 2023, section 1.5). Their growth g reverts to a mean
/// and sometimes jumps: dD/D = g dt + σ_D dW, and dm/m = -r dt - θ dW + (η - 1)(dN - λ dt).
/// </summary>
internal sealed record Dividend : FbsdeModel
{
    [Parameter("r", "interest rate")] public Tensor R { get; init; } = 0.03;
    [Parameter("theta", "price of Brownian risk")] public Tensor Theta { get; init; } = 0.3;
    [Parameter("eta", "factor by which m changes at a jump", Above = 0)] public Tensor Eta { get; init; } = 1.5;
    [Parameter("sigma_D", "volatility of dividends")] public Tensor SigmaD { get; init; } = 0.1;
    [Parameter("gbar", "the level to which growth reverts")] public Tensor GBar { get; init; } = 0.02;
    [Parameter("kappa", "mean reversion of growth", Above = 0)] public Tensor Kappa { get; init; } = 0.3;
    [Parameter("sigma_g", "volatility of growth", Above = 0)] public Tensor SigmaG { get; init; } = 0.01;
    [Parameter("lam", "rate of jumps", AtLeast = 0)] public Tensor Lam { get; init; } = 0.1;
    [Parameter("jump", "the jump in growth")] public Tensor Jump { get; init; } = -0.02;

    public override string Name => "dividend";

    public override string Description => "A dividend claim with jumps in growth, whose price is a known integral";

    public override IReadOnlyList<State> States => [Growth];

    public override IReadOnlyList<Backward> Unknowns => [Ratio];

    public override IReadOnlyList<string> Jumps => ["N"];

    private double MeanGrowth => GBar.Number + Lam.Number * Jump.Number / Kappa.Number;

    // The long-run standard deviation of growth.
    private double Spread =>
        Math.Sqrt((SigmaG.Number * SigmaG.Number + Lam.Number * Jump.Number * Jump.Number) / (2 * Kappa.Number));

    // The rate at which the value of a distant dividend falls with its date.
    private double LongYield
    {
        get
        {
            // The exposure to W of the log value of such a dividend, through growth.
            double exposure = SigmaG.Number / Kappa.Number;
            return R.Number + Theta.Number * SigmaD.Number - GBar.Number
                - (SigmaD.Number - Theta.Number) * SigmaG.Number / Kappa.Number - Math.Pow(exposure, 2) / 2
                - Lam.Number * Eta.Number * (Math.Exp(Jump.Number / Kappa.Number) - 1);
        }
    }

    private State Growth => new(
        "g", "a year", "expected growth of dividends",
        Low: MeanGrowth - 4 * Spread, High: MeanGrowth + 4 * Spread, Default: MeanGrowth);

    private Backward Ratio => new(
        "ratio", "years", "price over dividend", Guess: 0.8 / LongYield,
        Scale: 4 * Spread / Kappa.Number / LongYield, ExposureScale: Spread / Kappa.Number / LongYield);

    public override void Validate() => Require(
        LongYield > 0,
        $"r (interest rate) is {R}, but its range is r > {R.Number - LongYield:G4} at these parameters. "
        + "Below that the price is infinite.");

    public override Dynamics Equations(Point at)
    {
        Tensor g = at[Growth];
        Tensor p = at[Ratio];
        Tensor Z = at.Z(Ratio, "W");
        Tensor U = at.U(Ratio, "N");
        Tensor driver = 1 + (g - R - Theta * SigmaD) * p + (SigmaD - Theta) * Z + Lam * (Eta - 1) * U;
        return new()
        {
            [Growth] = new(Drift: Kappa * (GBar - g), Volatility: SigmaG, Jumps: Jump),
            [Ratio] = new(driver, ErrorUnit: 1, "relative error in the price", Limit: 1e-4),
            Intensities = Lam,
            Volatility =
            [
                new("sigma_p", SigmaD + Z / p, "per root year", "the exposure of the log price to W"),
                new("jump_p", U / p, "", "the relative change in the price at a jump"),
            ],
            Checks = [new("positive", Tensor.Min(p, 0), 0, "how far the price is below zero")],
        };
    }
}
