using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// A <see cref="HouseholdModel"/> that needs only its agents, its unknowns and its equations. The solver derives the
/// rest, and any of that can be overridden.
/// </summary>
public abstract record StandardHouseholdModel : HouseholdModel
{
    // Draws reach this many standard deviations of each scalar state, and stretch the agents' state by this share.
    private const double Deviations = 4.5, Stretch = 0.15;

    // With the mean held, a stretch sends agents to the limit, and a price that clears a market leaps in answer.
    private const double StretchInMarket = 0.02;

    // A scalar state that hardly reverts, or hardly moves, is drawn as if it did this much.
    private const double LeastReversion = 0.02, LeastDeviation = 1e-3;

    /// <summary>The same equations, with no exposure of any state to the aggregate shocks.</summary>
    public override HouseholdModel WithoutRisk => this with { IsCalm = true };

    /// <summary>What a guess leaves out is zero, and the masses are alike at every type and node.</summary>
    public override Guess Guess(Tensor state) => new();

    /// <summary>The mass of agents near the grid's lowest node, on two scales.</summary>
    public override IEnumerable<Tensor> Summaries(Tensor state) => DerivedSummaries(state);

    /// <summary>The steady distribution, stretched, and each scalar state within its own long-run range.</summary>
    public override Tensor[] Draw(Economy steady, Draws draws)
    {
        Economy at = new(this, [steady.Masses, .. Scalars.Select(x => steady[x].Alias())], steady.Representation);
        Equilibrium equilibrium = Equilibrium.Of(at);
        Named<Tensor> scalars = new();
        foreach (ScalarState state in Scalars)
        {
            scalars[state] = state.IsRegime
                ? draws.Chance(0.5)
                : steady[state] + DrawnWidth * Deviations * Deviation(state) * draws.Uniform(-1, 1);
        }

        double lowest = Agents.Grid.Nodes[0];
        bool hasMarket = Market.Of(at, equilibrium) is not null;
        Tensor stretch = Exp(DrawnWidth * (hasMarket ? StretchInMarket : Stretch) * draws.Uniform(-1, 1));
        Tensor destinations = lowest + (steady.State - lowest) * stretch;
        if (hasMarket)
        {
            // Where a price clears a market in the agents' state, its mean must stay as it is.
            Tensor mean = steady.Mean(steady.State);
            Tensor aboveLimit = Max(mean + (steady.State - mean) * stretch - lowest, 0);
            destinations = lowest + aboveLimit * (mean - lowest) / steady.Mean(aboveLimit);
        }
        return steady.With(Agents.Grid.Transport(steady.Masses, destinations), scalars);

        // That of the Ornstein-Uhlenbeck process with the same reversion and volatility at the steady state.
        Tensor Deviation(ScalarState state)
        {
            ScalarMotion motion = equilibrium.Motion[state];
            Tensor reversion = Max(-motion.Drift.Derivative(at[state]), LeastReversion);
            Tensor variance = motion.Volatility.Aggregate((Tensor)0, (sum, exposure) => sum + Square(exposure));
            return Max(Sqrt(variance / (2 * reversion)), LeastDeviation * (1 + Abs(steady[state])));
        }
    }

    /// <summary>With no ranges, the domain is a little inside what <see cref="Draw"/> gives.</summary>
    public override IEnumerable<(string Name, double Low, double High)> Domain(
        IReadOnlyDictionary<string, double> steady) => [];
}
