using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// Krusell and Smith's households with a price of capital q (Huang 2024, appendix B). Investing ι = (q - 1)/ψ makes capital
/// grow at log(q)/ψ - δ, and mean wealth is X = q K. docs/models/krusell-q.md has the equations.
/// </summary>
internal sealed record KrusellQ : KrusellSmith
{
    [Parameter("psi", "cost of adjusting capital", AtLeast = 0.01)] public double Psi { get; init; } = 2.5;

    public override string Name => "krusell-q";

    public override string Description => "Krusell and Smith (1997) with adjustment costs, and so a price of capital";

    protected override string[] Results => ["K", "q", "r"];

    protected override string Wealth => "wealth";

    protected override (double Price, double Rent) AtRest =>
        (Math.Exp(Psi * Delta.Number), Rho.Number * Math.Exp(Psi * Delta.Number) + (Math.Exp(Psi * Delta.Number) - 1) / Psi);

    protected override Market Clear(Economy at, Choices households)
    {
        // The goods market gives K, and so q.
        (Tensor c, Tensor theta, Tensor v, Tensor multiplier, Tensor free) = households;
        Tensor X = at.Mean(at.State), C = at.Mean(c), endowment = G * (1 - Employment);
        Tensor Surplus(Tensor K) => Psi * (Production(K) + endowment - C) + K - X;
        Tensor K = Roots.Newton(Surplus, guess: X / AtRest.Price, steps: 4), q = X / K, rK = Rent(K);

        // Itô's lemma on that market gives the volatility s = σ + σ_q, and then r. E is the drift of C but for its term in r.
        Tensor A = (1 + Psi * rK) * K, s = Sigma * A / (X + Psi * at.Mean(free * c * v)), lambda = ByType(Lam0, Lam1);
        Tensor E = at.Mean(free * c * (s * s * (v * v + multiplier) - Rho + lambda * (c / Other(c) - 1))
            + lambda * (Other(c) - c));
        Tensor r = (A * (Log(q) / Psi - Delta) + Psi * Sigma * Sigma * (Alpha - 1) * rK * K / 2 - Psi * E
            - s * s * theta * X - Wage(K) * L - endowment + C) / (X + Psi * at.Mean(free * c));

        return new(K, r, s)
        {
            Prices = [new("q", q, "goods", "the price of capital"), new(Wealth, X, "goods", "mean wealth, which is q K")],
            Exposures = [new("sigma_q", s - Sigma, "per root year", "the exposure of log q to the shock")],
            Checks = [new("goods_market", Surplus(K) / Psi / C, 1e-8, "excess supply of goods, as a share of consumption")],
        };
    }
}
