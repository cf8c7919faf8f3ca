using Ergodic.Export;
using Ergodic.Training;

namespace Ergodic.Models;

/// <summary>Krusell and Smith's households, where goods turn into capital one for one. So capital is their mean wealth.</summary>
internal sealed record Krusell : KrusellSmith
{
    public override string Name => "krusell";

    public override string Description =>
        "Krusell and Smith (1997) in continuous time: unemployment risk, bonds and risky capital";

    protected override string[] Results => ["K", "r"];

    protected override string Wealth => "K";

    protected override (double Price, double Rent) AtRest => (1, Rho.Number + Delta.Number);

    protected override Market Clear(Economy at, Choices households)
    {
        Tensor K = at.Mean(at.State);
        return new(K, Rate: Rent(K) - Delta - Sigma * Sigma * households.PriceOfRisk, Volatility: Sigma);
    }
}
