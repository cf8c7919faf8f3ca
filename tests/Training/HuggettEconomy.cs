using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Tests;

/// <summary>
/// Huggett (1993) in continuous time. Households trade bonds, up to a debt limit. The interest rate is an unknown, and
/// its equation is that the bonds add up to zero.
/// </summary>
internal sealed record HuggettEconomy : StandardHouseholdModel
{
    static readonly Unknown LogC = new("log_c", Scale: 0.1, Damping: 0.2);
    static readonly Unknown Rate = new("r", Scale: 0.02, Damping: 0.2) { IsUniform = true };

    [Parameter("gamma", "risk aversion", Above = 0)] public Tensor Gamma { get; init; } = 2;
    [Parameter("rho", "discount rate", Above = 0)] public Tensor Rho { get; init; } = 0.05;
    [Parameter("lam", "rate of switching income", Above = 0)] public Tensor Lam { get; init; } = 1.2;
    [Parameter("y_low", "low income", Above = 0)] public Tensor Low { get; init; } = 0.1;
    [Parameter("y_high", "high income", Above = 0)] public Tensor High { get; init; } = 0.2;

    /// <summary>Whether the debt limit is 1, and there is no guess.</summary>
    public bool IsWide { get; init; }

    public override Agents Agents => new(
        State: new("a", "goods", "bonds"),
        IsWide ? Grid.AboveLimit(-1, 19) : Grid.AboveLimit(lowest: -0.15, unit: 0.1, highest: 3, count: 64),
        Type: new("high", "", "1 if income is high"), Types: 2);

    public override IReadOnlyList<Unknown> Unknowns => [LogC, Rate];

    public override Equilibrium Equations(Economy at)
    {
        Tensor a = at.State, c = Exp(at[LogC]), r = at.Mean(at[Rate]);
        Tensor bonds = at.Mean(a);
        Tensor income = ByType(Low, High) + r * a;
        Motion motion = new(at, drift: income - c, volatility: [0], switching: [[0, Lam], [Lam, 0]]);

        // At the debt limit, either the Euler equation holds or c = income.
        Tensor marginalUtility = Pow(c, -Gamma);
        Tensor euler = motion.DriftOf(LogC) - (r - Rho + motion.Jumps(marginalUtility) / marginalUtility) / Gamma;
        Tensor residual = Where(at.Bottom > 0, Min(euler, 10 * Log(Max(income, 1e-3) / c)), euler);
        return new()
        {
            Motion = motion,
            [LogC] = new(residual, new("relative error in c", Simulated: 1e-3, Anywhere: 1e-2)),
            [Rate] = new(-bonds + 0 * c, new("excess demand for bonds", Simulated: 1e-3, Anywhere: 1e-2)),
            Policy = [new("c", c, "goods a year", "consumption")],
            Aggregates = [new("B", bonds, "goods", "net bonds"), new("rate", r, "a year", "the interest rate")],
            Results = ["B", "rate"],
        };
    }

    public override Guess Guess(Tensor state) => IsWide ? new() : new()
    {
        Masses = ByType(0.5, 0.5) * WealthLaws.Gamma(Agents.Grid, shape: 2, mean: 0.15),
        [LogC] = Log(ByType(0.135, 0.15) + 0.08 * state),
        [Rate] = 0.03,
    };
}
