using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// Krusell and Smith's households with a price of capital q (Huang 2024, appendix B). Investing ι = (q - 1)/ψ makes
/// capital grow at log(q)/ψ - δ, and mean wealth is X = q K. docs/models/krusell-q.md has the equations.
/// </summary>
internal sealed record KrusellQ : KrusellSmith
{
    [Parameter("psi", "cost of adjusting capital", AtLeast = 0.01)] public double Psi { get; init; } = 2.5;

    public override string Name => "krusell-q";

    public override string Description => "Krusell and Smith (1997) with adjustment costs, and so a price of capital";

    protected override string[] Results => ["K", "q", "r"];

    protected override string Wealth => "wealth";

    protected override (double Price, double Rent) AtRest
    {
        get
        {
            double q = Math.Exp(Psi * Delta.Number);
            return (q, Rho.Number * q + (q - 1) / Psi);
        }
    }

    // The price of capital makes the first rounds slower to settle.
    public override HouseholdRecipe Recipe(Preset preset) =>
        preset == Preset.Quick ? base.Recipe(preset) with { Rounds = 38 } : base.Recipe(preset);

    protected override Market Clear(Economy at, Tensor c, Portfolio portfolio, Tensor isFree)
    {
        // The goods market gives K, and so q.
        Tensor X = at.Mean(at.State);
        Tensor C = at.Mean(c);
        Tensor endowment = G * (1 - Employment);
        Tensor ExcessSupply(Tensor K) => Psi * (Production(K) + endowment - C) + K - X;
        Tensor K = Roots.Newton(ExcessSupply, guess: X / AtRest.Price, steps: 4);
        Tensor q = X / K;
        Tensor rK = Rent(K);

        // Itô's lemma on that market. Its terms in dW give the volatility s = σ + σ_q.
        Tensor v = portfolio.Exposure;
        Tensor A = (1 + Psi * rK) * K;
        Tensor amplification = A / (X + Psi * at.Mean(isFree * c * v));
        Tensor s = Sigma * at.Learned("amplification", amplification, guess: 1, scale: 0.1);

        // Its terms in dt give r. E is the drift of C, but for its term in r.
        Tensor growthOfC = s * s * (v * v + portfolio.Multiplier) - Rho + Lambda * (c / Other(c) - 1);
        Tensor E = at.Mean(isFree * c * growthOfC + Lambda * (Other(c) - c));
        Tensor fromCapital = A * (Log(q) / Psi - Delta) + Psi * Sigma * Sigma * (Alpha - 1) * rK * K / 2;
        Tensor premiums = s * s * portfolio.PriceOfRisk * X;
        Tensor r = (fromCapital - Psi * E - premiums - Wage(K) * L - endowment + C) / (X + Psi * at.Mean(isFree * c));
        r = at.Learned("r", r, guess: Rho, scale: 0.005);

        // Huang learns those two, from the equation of q: capital must earn r and the premium.
        Tensor otherReturns = (rK - (q - 1) / Psi) / q + Log(q) / Psi - Delta + Sigma * (s - Sigma);
        Tensor muQ = r + s * s * portfolio.PriceOfRisk - otherReturns;

        return new(K, r, s)
        {
            AssetPrices = [new(q, Scale: 0.02, new(Drift: q * muQ, Volatility: q * (s - Sigma)))],
            Prices =
            [
                new("q", q, "goods", "the price of capital"),
                new(Wealth, X, "goods", "mean wealth, which is q K"),
            ],
            Exposures = [new("sigma_q", s - Sigma, "per root year", "the exposure of log q to the shock")],
            Checks =
            [
                new("goods_market", ExcessSupply(K) / Psi / C, 1e-8,
                    "excess supply of goods, as a share of consumption"),
            ],
        };
    }
}
