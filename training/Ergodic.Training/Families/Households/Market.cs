using Ergodic.Export;
using Ergodic.Runtime;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// A price with no formula: a uniform unknown whose equation, an excess demand, does not contain it. The price acts
/// only through the other unknowns, so it is a Lagrange multiplier, and is updated together with them.
/// </summary>
/// <remarks>
/// An excess demand g for a stock, such as bonds, depends on the aggregate state alone. It is replaced by the flow
/// dg/dt + k g, which the agents' choices do move (index reduction, with Baumgarte's stabilisation). Then, if the price
/// rises by p for about a time T, each other unknown changes by about T p ∂residual/∂price. Newton's step is the p at
/// which those changes, with the ones that the unknowns' own residuals call for, bring the flow to zero.
/// </remarks>
internal sealed class Market
{
    // T, in years: about as far as a path of training looks ahead.
    private const double Horizon = 3;

    private const double LeastDamping = 0.1;

    // A steady state only asks whether there is a market, and has constants where these differentiate.
    private readonly Lazy<Tensor> flow, derivative;
    private readonly Lazy<Tensor[]> gradients, responses;
    private readonly Lazy<IEnumerable<Tensor>> ownChanges;

    private Market(Economy at, Equilibrium equilibrium, Unknown price)
    {
        Price = price;
        Others = [.. at.Model.Unknowns.Where(unknown => unknown.Name != price.Name)];
        Tensor[] tables = [.. Others.Select(unknown => at.OnGrid(unknown).Table)];
        Tensor priceTable = at.OnGrid(price).Table;

        ExcessDemand = equilibrium[price].Residual.Sum() / equilibrium[price].Residual.Size;
        bool isStock = ExcessDemand.Gradient(tables).All(gradient => gradient.Is(0));
        double k = Math.Max(price.Damping, LeastDamping);
        Tensor defect = at.Representation.Defect?.OfExcessDemand ?? 0;
        flow = new(() =>
            isStock ? equilibrium.Motion.DriftOfAggregate(ExcessDemand) / k + ExcessDemand - defect : ExcessDemand);
        gradients = new(() => Flow.Gradient(tables));
        responses = new(() => [.. Others.Select(x => Lasting(x, equilibrium[x].Residual.Derivative(priceTable)))]);
        derivative = new(() => Flow.Derivative(priceTable) + ChangeInFlow(Responses));
        ownChanges = new(() => Others.Select(x => Lasting(x, equilibrium[x].Residual)));

        // What a residual adds up to over the horizon, as it decays. A boundary condition holds at once.
        Tensor Lasting(Unknown unknown, Tensor rate)
        {
            Equation equation = equilibrium[unknown];
            Tensor decay = Abs(Linearisation.Decay(at, unknown, equation));
            return (rate / (decay + 1 - equation.Dynamic * (1 - 1 / Horizon))).Broadcast(at.Shape);
        }
    }

    public Unknown Price { get; }

    public Unknown[] Others { get; }

    /// <summary>The model's own equation, as one number.</summary>
    public Tensor ExcessDemand { get; }

    /// <summary>The excess demand towards which the economy is heading. For a stock that is g + (dg/dt) / k.</summary>
    public Tensor Flow => flow.Value;

    /// <summary>The gradient of that by each other unknown's table.</summary>
    public Tensor[] Gradients => gradients.Value;

    /// <summary>The change in each other unknown's table for a unit rise in the price.</summary>
    public Tensor[] Responses => responses.Value;

    /// <summary>The change in the flow for a unit rise in the price, with those responses.</summary>
    public Tensor Derivative => derivative.Value;

    /// <summary>Newton's step in the price at one state by itself, which estimates its error.</summary>
    public Tensor PriceError => -(Flow + ChangeInFlow(ownChanges.Value)) / Derivative;

    /// <summary>The economy's market without a formula, if it has one.</summary>
    public static Market? Of(Economy at, Equilibrium equilibrium)
    {
        bool IsPrice(Unknown unknown) =>
            unknown.IsUniform && !InOrder([equilibrium[unknown].Residual]).Contains(at.OnGrid(unknown).Level);
        Unknown[] prices = [.. at.Model.Unknowns.Where(IsPrice)];
        if (prices.Length > 1)
        {
            throw new InputException(
                $"The equations of {string.Join(" and ", prices.Select(price => price.Name))} do not contain them. "
                + "Only one price can clear a market in that way. Solve for the others, with a formula or "
                + "Roots.Newton.");
        }
        return prices.Length == 0 ? null : new(at, equilibrium, prices[0]);
    }

    private Tensor ChangeInFlow(IEnumerable<Tensor> changes) =>
        Gradients.Zip(changes).Aggregate((Tensor)0, (sum, pair) => sum + (pair.First * pair.Second).Sum());
}
