using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Simulates economies under the current networks, and turns their residuals into each network's targets.
/// </summary>
internal sealed class PathSampler : IDisposable
{
    // Steps start at a share of the model's, and grow, since a drawn state has transients that last weeks.
    private const double FirstStepShare = 0.8, StepGrowth = 1.12;

    // An economy has diverged if its error in some unknown is this many times that unknown's scale.
    private const double DivergedError = 50;

    // A trust region: no economy's change is more than this many times the median economy's. Until setbacks call
    // for damping, this share of the unknown's scale is always allowed, since the hardest economies need it.
    private const double LargestChange = 10, AlwaysTrusted = 1;

    // The share of economies that carry on into the next round, so that training sees states that arise by themselves.
    private const double CarriedShare = 0.5;

    private readonly Approximation economy;
    private readonly IReadOnlyList<Network> networks;
    private readonly SolverContext context;
    private readonly TorchProgram draw, step, isInDomain;
    private readonly int stateCount, whitenedFeatures;

    /// <param name="economy">The economy, whose unknowns are given by the networks.</param>
    /// <param name="inputs">The networks' input, which ends with any polynomials in ranged parameters.</param>
    /// <param name="whitenedFeatures">How many of its entries, from the first, are whitened features.</param>
    /// <param name="networks">One for each unknown.</param>
    public PathSampler(Approximation economy, Tensor inputs, int whitenedFeatures, IReadOnlyList<Network> networks)
    {
        (this.economy, this.whitenedFeatures, this.networks) = (economy, whitenedFeatures, networks);
        context = economy.Context;
        (Economy at, Equilibrium equilibrium) = (economy.At, economy.Equilibrium);

        // Ranged parameters go along with an economy as states that never change.
        Tensor[] parameters = context.Box.Inputs;
        Tensor[] states = [.. at.States, .. parameters];
        Tensor[] weights = [.. networks.SelectMany(network => network.Weights)];
        stateCount = states.Length;
        draw = new([economy.Uniforms, .. parameters], [.. economy.Drawn, .. parameters], context.Backend);

        Tensor[] next = [.. equilibrium.Motion.Next(economy.Shocks, economy.Dt).States, .. parameters];
        IEnumerable<Tensor> outputs = networks.Select(network => network.Apply(inputs));
        IEnumerable<Tensor> systems =
            Unknowns.Select(x => Linearisation.System(at, x, equilibrium[x], isSafeguarded: true));
        Tensor[] ofMarket = economy.Market is { } market
            ? [market.Flow, market.Derivative, .. market.Gradients, .. market.Responses]
            : [];
        step = new(
            [.. states, economy.Shocks, economy.Dt, .. weights], [.. next, inputs, .. outputs, .. systems, .. ofMarket],
            context.Backend);

        Tensor inside = 1;
        foreach (DomainRange range in economy.Ranges)
            inside = inside * Tensor.Indicator(range.Low < range.Value) * Tensor.Indicator(range.Value < range.High);
        isInDomain = new([.. states, .. weights], [inside], context.Backend);
    }

    private IReadOnlyList<Unknown> Unknowns => economy.Model.Unknowns;

    /// <summary>The length of a path's step of some number, in years.</summary>
    public static double StepLength(HouseholdModel model, int step) =>
        model.Step * Math.Min(FirstStepShare * Math.Pow(StepGrowth, step), model.LongestTrainedStep / model.Step);

    /// <summary>Fresh states of some economies.</summary>
    public torch.Tensor[] Draw(RandomKey key, int count) =>
        draw.Run([context.Uniforms(key, count, economy.Uniforms.Size), .. context.DrawParameters(key[-1], count)]);

    /// <summary>Follows some economies for a round.</summary>
    public Round Follow(torch.Tensor[] start, int steps, double extraDamping, RandomKey key)
    {
        int count = (int)start[0].size(0);
        torch.Tensor[] weights = [.. networks.SelectMany(network => network.Frozen())];
        double[] lengths = [.. Enumerable.Range(0, steps).Select(n => StepLength(economy.Model, n))];
        (Visit[] path, torch.Tensor[] end) = Simulate(start, lengths, weights, key);

        // The error of each unknown at each date, of shape [dates, economies, types × nodes].
        ImplicitUpdate update = new(lengths, extraDamping, whitenedFeatures, context);
        torch.Tensor[] errors =
            [.. Unknowns.Select((unknown, i) => update.Errors([.. path.Select(visit => visit.Systems[i])], unknown))];
        if (economy.Market is { } market) Clear(market, path, errors);

        torch.Tensor sizes = Sizes(errors);
        torch.Tensor radius = (LargestChange * sizes.median()).clamp_min(extraDamping > 0 ? 0 : AlwaysTrusted);
        torch.Tensor trusted = (radius / sizes).clamp_max(1).nan_to_num(1).unsqueeze(1);
        foreach (torch.Tensor error in errors) error.mul_(trusted);
        torch.Tensor isSound = IsSound(sizes);
        torch.Tensor soundRows = isSound.repeat(steps).nonzero().squeeze(1);
        torch.Tensor Sample(Func<Visit, torch.Tensor> part) =>
            torch.cat([.. path.Select(part)]).index_select(0, soundRows);

        torch.Tensor inputs = Sample(visit => visit.Inputs);
        var targets = new torch.Tensor[Unknowns.Count];
        var squaredErrors = new torch.Tensor[Unknowns.Count];
        foreach ((int i, Unknown unknown) in Unknowns.Index())
        {
            torch.Tensor error = errors[i].reshape(steps * count, -1).index_select(0, soundRows);
            targets[i] = Sample(visit => visit.Outputs[i]) + update.OverRelaxed(error, unknown, inputs) / unknown.Scale;
            squaredErrors[i] = error.square().mean();
        }

        torch.Tensor mayCarryOn = isInDomain.Run([.. end, .. weights])[0] * isSound;
        torch.Tensor carriesOn = mayCarryOn * context.Uniforms(key[-1], count, 1).squeeze(1) > 1 - CarriedShare;
        torch.Tensor Next(torch.Tensor carried, torch.Tensor fresh) =>
            torch.where(carriesOn.reshape([count, .. carried.shape[1..].Select(_ => 1L)]), carried, fresh);
        return new([.. end.Zip(Draw(key[-2], count), Next)], inputs, targets, squaredErrors);
    }

    public void Dispose()
    {
        draw.Dispose();
        step.Dispose();
        isInDomain.Dispose();
    }

    private (Visit[] Path, torch.Tensor[] End) Simulate(
        torch.Tensor[] states, double[] lengths, torch.Tensor[] weights, RandomKey key)
    {
        int count = (int)states[0].size(0);
        var path = new Visit[lengths.Length];
        for (int n = 0; n < lengths.Length; n++)
        {
            torch.Tensor shocks = context.Shocks(key[n], count, economy.Model.AllShocks, twoPoint: true);
            torch.Tensor[] outputs = step.Run([.. states, shocks, context.Repeated(lengths[n], count), .. weights]);
            states = outputs[..stateCount];
            torch.Tensor[] byUnknown = outputs[(stateCount + 1)..];
            int unknowns = networks.Count;
            path[n] = new(
                outputs[stateCount], byUnknown[..unknowns], byUnknown[unknowns..(2 * unknowns)],
                byUnknown[(2 * unknowns)..]);
        }
        return (path, states);
    }

    // Replaces the price's change by Newton's step, and adds the other unknowns' responses to theirs.
    private void Clear(Market market, Visit[] path, torch.Tensor[] errors)
    {
        // Each has the shape [dates, economies, 1 or types × nodes].
        torch.Tensor[] parts = [.. path[0].OfMarket.Select((first, part) =>
            torch.stack(path.Select(visit => visit.OfMarket[part].reshape(first.size(0), -1))))];
        (torch.Tensor flow, torch.Tensor derivative) = (parts[0], parts[1]);
        torch.Tensor[] gradients = parts[2..(2 + market.Others.Length)], responses = parts[^market.Others.Length..];

        Named<torch.Tensor> changes = Unknowns.Read(errors);
        foreach ((Unknown other, torch.Tensor gradient) in market.Others.Zip(gradients))
            flow += (gradient * changes[other]).sum(-1, keepdim: true);
        torch.Tensor rise = -flow / derivative;
        foreach ((Unknown other, torch.Tensor response) in market.Others.Zip(responses))
            changes[other].add_(response * rise);
        changes[market.Price].copy_(rise.expand_as(changes[market.Price]));
    }

    // Networks that are barely trained can send an odd economy off to infinity, and its targets would ruin the fit. So
    // the few that diverge are dropped. If most do, the fault lies deeper: all are kept, and the log shows it.
    private static torch.Tensor IsSound(torch.Tensor sizes)
    {
        torch.Tensor isSound = sizes < DivergedError;
        return isSound.logical_or(2 * isSound.sum() < isSound.size(0));
    }

    // Each economy's largest error, over its unknown's scale.
    private torch.Tensor Sizes(torch.Tensor[] errors)
    {
        torch.Tensor byUnknown = torch.stack(errors.Zip(Unknowns, (error, x) => error.abs().amax([0, 2]) / x.Scale));
        return byUnknown.amax([0]).nan_to_num(double.MaxValue);
    }

    /// <summary>
    /// One date of the paths: the networks' input, and each unknown's output and linearised equation.
    /// </summary>
    private sealed record Visit(
        torch.Tensor Inputs, torch.Tensor[] Outputs, torch.Tensor[] Systems, torch.Tensor[] OfMarket);
}

/// <summary>What one block of economies gives in a round.</summary>
/// <param name="Next">The states from which the next round starts.</param>
/// <param name="Inputs">The networks' input at each state visited.</param>
/// <param name="Targets">What each network should give there.</param>
/// <param name="SquaredErrors">The mean square of each unknown's error.</param>
internal sealed record Round(
    torch.Tensor[] Next, torch.Tensor Inputs, torch.Tensor[] Targets, torch.Tensor[] SquaredErrors)
{
    /// <summary>The tensors that the next round has no use for.</summary>
    public IEnumerable<torch.Tensor> Samples => [Inputs, .. Targets, .. SquaredErrors];
}
