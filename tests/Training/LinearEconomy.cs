using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Tests;

/// <summary>
/// An economy with a closed form and nothing of Krusell and Smith: three types in a cycle, a scalar state z, and two
/// shocks. An agent's x reverts to a level set by its type and by z, and it earns x + K + z², where K is the mean of x.
/// </summary>
internal sealed record LinearEconomy(double Risk = 1, double Poison = 0) : HouseholdModel
{
    private const double Rho = 0.3, Kappa = 0.5, Phi = 0.8, Lambda = 0.6, SigmaZ = 0.1, SigmaX = 0.05;

    private static readonly Unknown V = new("value", Scale: 0.3, Damping: 0);
    private static readonly ScalarState Z = new("z", "", "a mean-reverting state");

    [Parameter("level", "a shift in every type's level")] public Tensor Level { get; init; } = 0;

    public HouseholdRecipe? Budget { get; init; }

    public override string Name => "linear";

    public override string Description => "A linear test economy";

    public override Agents Agents =>
        new(new("x", "", "the state"), Grid.AboveLimit(0, 8, 8, 40), new("kind", "", "the type"), Types: 3);

    public override IReadOnlyList<ScalarState> Scalars => [Z];

    public override IReadOnlyList<string> Shocks => ["W_x", "W_z"];

    public override IReadOnlyList<Unknown> Unknowns => [V];

    public override HouseholdModel WithoutRisk => this with { Risk = 0, Poison = 0 };

    public override HouseholdRecipe Recipe(Preset preset) => Budget ?? base.Recipe(preset);

    /// <summary>The value of type 0, with equal shares of the types, whose levels are 3, 4 and 5.</summary>
    public static double Value(double x, double capital, double z)
    {
        const double Slope = 1 / (Rho + Kappa), Stay = Lambda / (Rho + Lambda);
        double levels = (3 + 4 * Stay + 5 * Stay * Stay) / (Rho + Lambda) / (1 - Stay * Stay * Stay) + 4 / Rho;
        return Slope * (x + capital + Kappa * (levels + 2 * z / (Rho + Phi)))
            + (z * z + SigmaZ * SigmaZ / Rho) / (Rho + 2 * Phi);
    }

    public override Guess Guess(Tensor state) =>
        new([ByType(0.2, 0.3, 0.5) * WealthLaws.Gamma(Agents.Grid, 20, 3.5), 0.1], [20]);

    public override IEnumerable<Tensor> Summaries(Tensor state) => [];

    public override Tensor[] Draw(Economy steady, Draws draws) =>
        [Agents.Grid.Transport(steady.Masses, steady.State + draws.Uniform(-0.6, 0.6)), draws.Uniform(-0.4, 0.4)];

    public override IEnumerable<(string Name, double Low, double High)> Domain(
        IReadOnlyDictionary<string, double> steady) =>
        [("K", steady["K"] - 0.5, steady["K"] + 0.5), ("z", -0.3, 0.3)];

    public override Equilibrium Equations(Economy at)
    {
        Tensor x = at.State, z = at[Z], capital = at.Mean(x);
        Motion motion = new(
            at, drift: Kappa * (ByType(3, 4, 5) + Level + z - x), volatility: [Risk * SigmaX, 0],
            switching: [[0, Lambda, 0], [0, 0, Lambda], [Lambda, 0, 0]],
            scalars: [new(-Phi * z, 0, Risk * SigmaZ)]);
        Tensor bellman = x + capital + z * z + motion.DriftOf(V) + motion.Jumps(at[V]) - Rho * at[V] + Poison * Log(z);
        return new(motion, [new(bellman, new("error in the value", Simulated: 2e-3, Anywhere: 3e-2))])
        {
            Value = [new("value", at[V], "", "the value")],
            Volatility = [new("sigma_x", motion.VolatilityOf(V, 0), "", "the value's exposure to W_x")],
            Aggregates = [new("K", capital, "", "the mean of x")],
            Results = ["K"],
        };
    }
}
