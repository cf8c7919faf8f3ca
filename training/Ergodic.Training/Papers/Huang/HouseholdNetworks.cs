using Ergodic.Export;
using Ergodic.Runtime;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// Huang's (2024, section 4.4) networks: shared layers that see the whole distribution, and a head for each unknown Y,
/// for its exposure Z to aggregate shocks, for its jump U at a change of type, and for each learned price.
/// </summary>
/// <remarks>
/// His networks take the agent's state as an input, and so run once for each node. These run once for each economy, and
/// give the coefficients of a <see cref="TableBasis"/>.
/// </remarks>
internal sealed class HouseholdNetworks
{
    // What a head sees is scaled by these. Most of the solution is linear in the leading features, and yet the loss is
    // flattest in that part, so it must move fastest.
    private const double LeadingGain = 10, HiddenGain = 0.5;

    // So must the level of an unknown whose constant errors are known to decay slowly.
    private const double SlowLevelGain = 20;

    private readonly HouseholdModel model;
    private readonly SteadyStates steady;
    private readonly int[] sharedLayers;
    private readonly Tensor basis;

    public HouseholdNetworks(
        HouseholdModel model, SteadyStates steady, Whitening whitening, HouseholdPaperOptions options, RandomKey key,
        SolverContext context)
    {
        (this.model, this.steady, Whitening, sharedLayers) = (model, steady, whitening, options.SharedLayers);
        Set = new(options.OwnLayers, Silu, key, context.Device);
        basis = TableBasis.Of(model, steady, options.Splines, context);
    }

    public NetworkSet Set { get; }

    public Whitening Whitening { get; }

    public Representation Representation => new(Table)
    {
        SeesMasses = true,
        Responses = Responses,
        Prices = (name, features) => Head($"price {name}", features, outputs: 1)[0],
    };

    /// <summary>
    /// By how much U misses the change in an unknown at each change of type, of shape [to, from, nodes].
    /// </summary>
    public Tensor JumpErrors(Unknown unknown, Economy at)
    {
        int types = model.Agents.Types;
        Tensor Changes(Tensor table) => table.Reshape(types, 1, table.Shape[1]) - table;
        Tensor jumps = Changes(steady[unknown]) + unknown.Scale * Tables($"U of {unknown.Name}", at.Description, types);
        Tensor isChange = (1 - Identity(types)).Reshape(types, types, 1);
        return (Changes(at[unknown]) - jumps) * isChange;
    }

    private Tensor Table(Unknown unknown, Tensor features) =>
        steady[unknown] + unknown.Scale * Tables(unknown.Name, features, count: 1, of: unknown)[0];

    // Z, for a unit of each scalar state and of the agents' mean. The network gives it for a standard deviation.
    private Tensor Responses(Unknown unknown, Tensor features)
    {
        int leading = model.BeforeSummaries;
        double[] overDeviations = [.. Enumerable.Range(0, leading).Select(Whitening.Diagonal)];
        Tensor tables = Tables($"Z of {unknown.Name}", features, leading);
        return unknown.Scale * Constant(overDeviations, leading, 1, 1) * tables;
    }

    private Tensor Tables(string name, Tensor features, int count, Unknown? of = null) =>
        Head(name, features, count * basis.Shape[0], of).Reshape(count, basis.Shape[0]).MatMul(basis)
            .Reshape(count, model.Agents.Types, model.Agents.Grid.Count);

    // An unknown that declares no hidden layers does not see the shared ones.
    private Tensor Head(string name, Tensor features, int outputs, Unknown? of = null)
    {
        int leading = model.BeforeSummaries;
        Tensor inputs = Whitening.Apply(features, leading);
        Tensor level = Vector(of?.SlowDecay is null ? 1 : SlowLevelGain);
        Tensor linear = Concat(0, level, LeadingGain * inputs.Slice(0, ..leading), inputs.Slice(0, leading..));
        if (of is { Hidden.Count: 0 }) return Set.Apply(name, linear, outputs, layers: []);
        Tensor hidden = Set.Hidden("shared layers", sharedLayers, inputs);
        return Set.Apply(name, Concat(0, linear, HiddenGain * hidden), outputs);
    }
}
