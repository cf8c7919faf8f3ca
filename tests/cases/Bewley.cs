#:package Ergodic@0.2.0
#:property PublishAot=false

return new Bewley().Train(args);

/// <summary>Government debt, no borrowing and lump-sum taxes, with no guess.</summary>
sealed record Bewley : StandardHouseholdModel
{
    static readonly Unknown LogC = new("log_c");
    static readonly Unknown Rate = new("r", Scale: 0.02, Damping: 0.2) { IsUniform = true };
    const double Gamma = 1.5, Rho = 0.04, Lam = 0.4, Debt = 1.0;
    public override Agents Agents => new(new("a", "goods", "bonds"), Grid.AboveLimit(0, 20), new("high", "", "income"), 2);
    public override IReadOnlyList<Unknown> Unknowns => [LogC, Rate];
    public override Equilibrium Equations(Economy at)
    {
        Tensor a = at.State, c = Exp(at[LogC]), r = at.Mean(at[Rate]);
        Tensor income = ByType(0.6, 1.4) + r * (a - Debt);
        Motion motion = new(at, income - c, [0], [[0, Lam], [Lam, 0]]);
        Tensor mu = Pow(c, -Gamma);
        Tensor euler = motion.DriftOf(LogC) - (r - Rho + motion.Jumps(mu) / mu) / Gamma;
        return new()
        {
            Motion = motion,
            [LogC] = new(Where(at.Bottom > 0, Min(euler, 10 * Log(Max(income, 1e-3) / c)), euler), new("relative error in c", 1e-3, 1e-2)),
            [Rate] = new(Debt - at.Mean(a) + 0 * c, new("excess demand", 1e-3, 1e-2)),
            Policy = [new("c", c, "goods", "consumption")],
            Aggregates = [new("B", at.Mean(a), "goods", "bonds"), new("rate", r, "", "rate")],
            Results = ["B", "rate"],
        };
    }
}
