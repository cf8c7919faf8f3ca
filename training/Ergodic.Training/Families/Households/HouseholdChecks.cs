using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// The lines of a <see cref="HouseholdModel"/>'s certificate, and the outputs of residual.onnx that they read.
/// </summary>
internal sealed class HouseholdChecks
{
    public const string MassAtTop = "mass_at_top", NegativeMass = "negative_mass";

    private const double MostMassAtTop = 2e-3, MostNegativeMass = 1e-2;

    // A price's tolerance is on its excess demand. Its own error may be this share of its scale.
    private const double PriceLimit = 0.01;

    // Across the domain the promise is ten times that. On Huggett's classical paths, the largest true error is about
    // twice the root mean square that is measured there.
    private const double PriceLimitInDomain = 3 * PriceLimit;

    public HouseholdChecks(Approximation approximation)
    {
        (Economy at, Equilibrium equilibrium) = (approximation.At, approximation.Equilibrium);
        foreach (Unknown unknown in at.Model.Unknowns)
        {
            if (approximation.Market is { } market && market.Price.Name == unknown.Name)
                AddPrice(market, equilibrium[unknown].Tolerance);
            else
                AddUnknown(at, unknown, equilibrium[unknown]);
        }
        foreach (Requirement check in equilibrium.Checks.Concat(at.LearnedChecks(equilibrium.Motion))) Add(check);

        // These were measured before training, and the graph only records them.
        foreach (GridGap gap in approximation.Steady.Study.Gaps)
        {
            string description =
                $"{gap.Description}: change in the steady state with twice the nodes and half the step";
            Add(new(gap.Check, gap.Gap, gap.Limit, description) { Over = Coverage.Simulated });
        }
        AddDistribution(approximation);
    }

    public List<Port> Ports { get; } = [];

    public List<CheckRule> Rules { get; } = [];

    private void Add(Requirement check)
    {
        Ports.Add(check.Port);
        Rules.Add(check.Rule);
    }

    private void AddUnknown(Economy at, Unknown unknown, Equation equation)
    {
        Tolerance tolerance = equation.Tolerance;
        (string name, string error, string system) = (unknown.Name, tolerance.Description, $"{unknown.Name}_equation");
        Ports.Add(new(
            system, Linearisation.System(at, unknown, equation, tolerance.Unit), "a year",
            $"the residual of the equation for {name} at each type and node, then its linearisation"));

        double dampingOfDraws = unknown.Damping + tolerance.Reversion;
        Rules.Add(new(
            $"{name}_simulated", $"{error}: largest on simulated paths", system,
            Statistic.Max, Coverage.Simulated, tolerance.Simulated, unknown.Damping));
        Rules.Add(new(
            $"{name}_domain_rms", $"{error}: root mean square across the domain", system,
            Statistic.Rms, Coverage.Domain, tolerance.Simulated, dampingOfDraws));
        Rules.Add(new(
            $"{name}_domain_max", $"{error}: largest across the domain", system,
            Statistic.Max, Coverage.Domain, tolerance.Anywhere, dampingOfDraws));
    }

    private void AddPrice(Market market, Tolerance tolerance)
    {
        (string name, string error) = (market.Price.Name, tolerance.Description);
        Tensor flow = market.Flow * tolerance.Unit;
        Add(new($"{name}_simulated", market.ExcessDemand * tolerance.Unit, tolerance.Simulated,
            $"{error}: largest on simulated paths")
        { Over = Coverage.Simulated });
        Add(new($"{name}_domain_rms", flow, tolerance.Simulated,
            $"{error}, towards which the economy heads: root mean square across the domain", Statistic.Rms));
        Add(new($"{name}_domain_max", flow, tolerance.Anywhere,
            $"{error}, towards which the economy heads: largest across the domain"));
        Add(new($"{name}_price", market.PriceError, PriceLimit * market.Price.Scale,
            $"error in {name} itself: root mean square on simulated paths", Statistic.Rms)
        { Over = Coverage.Simulated });
        Add(new($"{name}_price_domain", market.PriceError, PriceLimitInDomain * market.Price.Scale,
            $"error in {name} itself: root mean square across the domain", Statistic.Rms));
    }

    private void AddDistribution(Approximation approximation)
    {
        Economy at = approximation.At;
        Add(new(NegativeMass, Tensor.Min(at.Masses, 0).Sum(), MostNegativeMass, "total of the masses below zero")
        {
            Over = Coverage.Simulated,
        });

        if (approximation.TopIsWall) return;
        Tensor heldBack = at.Mean(approximation.Equilibrium.Motion.IsCutAtTop);
        Add(new(MassAtTop, heldBack, MostMassAtTop, "share of agents whom the grid's top holds back")
        {
            Over = Coverage.Simulated,
        });
    }
}
