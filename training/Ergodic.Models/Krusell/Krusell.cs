using Ergodic.Export;
using Ergodic.Training;

namespace Ergodic.Models;

/// <summary>Krusell and Smith's households, where goods turn into capital one for one. So K is mean wealth.</summary>
internal sealed record Krusell : KrusellSmith
{
    public override string Name => "krusell";

    public override string Description =>
        "Krusell and Smith (1997) in continuous time: unemployment risk, bonds and risky capital";

    protected override string[] Results => ["K", "r"];

    protected override string Wealth => "K";

    protected override (double Price, double Rent) AtRest => (1, Rho.Number + Delta.Number);

    protected override Market Clear(Economy at, Tensor c, Portfolio portfolio, Tensor isFree)
    {
        Tensor K = at.Mean(at.State);
        Tensor premium = Sigma * Sigma * portfolio.PriceOfRisk;
        return new(K, Rate: Rent(K) - Delta - premium, Volatility: Sigma);
    }
}
