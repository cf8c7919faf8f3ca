using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// Huang's (2024, sections 2.3 and 3.3) loss. Economies and their agents are simulated for some steps. Along each
/// agent's path an unknown is carried by its backward equation, dY = -h dt + Z dW + U (dN - λ dt), and the loss is the
/// mean squared gap between that Y and the network's. Boundary conditions and the model's checks are penalties.
/// </summary>
/// <remarks>
/// The gap grows at each step by the mismatch Y' - Y + h dt - Z dW, where Y' is the network's value at the agent's and
/// the economy's next states. So no derivative by the distribution is ever taken. The mismatch is computed for an agent
/// at each node, for all dates at once, and <see cref="SimulatedAgents"/> add it up along their paths.
/// </remarks>
internal sealed class HouseholdPathLoss : IDisposable
{
    private const double LeastRate = 1e-6;

    private readonly HouseholdModel model;
    private readonly HouseholdPaperOptions options;
    private readonly SolverContext context;
    private readonly NetworkSet networks;
    private readonly TorchProgram draw, advance;
    private readonly Mismatches ofPriceTakers, whole;
    private readonly SimulatedAgents? agents;
    private readonly int uniforms;

    public HouseholdPathLoss(
        HouseholdModel model, SteadyStates steady, HouseholdNetworks networks, HouseholdPaperOptions options,
        SolverContext context)
    {
        (this.model, this.options, this.context, this.networks) = (model, options, context, networks.Set);

        // With a regime, the rows of the unknowns are not the agents' types.
        if (options.FollowsAgents && !model.Scalars.Any(scalar => scalar.IsRegime)) agents = new(model.Agents, context);

        Tensor shocks = Input(Ports.Shocks, model.AllShocks.Length);
        Approximation economy =
            new(model, steady, networks.Representation with { Sampled = (shocks, options.Dt) }, context);
        (Economy at, Equilibrium now) = (economy.At, economy.Equilibrium);
        Tensor[] next = now.Motion.Next(shocks, options.Dt).States;

        // The driver is implicit where it is stiff: a step's mismatch is divided by 1 + dt × the local rate. A boundary
        // condition is divided by that rate, and so becomes an error in its unknown.
        Named<Tensor> residuals =
            model.Unknowns.Read(model.Unknowns.Zip(Defects(steady), (x, defect) => now[x].Residual - defect));
        Named<Tensor> rates = model.Unknowns.Read(LocalRates(steady));
        Tensor mismatches = ByUnknown(x => now[x].Dynamic * residuals[x] * (options.Dt / (1 + options.Dt * rates[x])));
        Tensor atBoundaries = ByUnknown(x => (1 - now[x].Dynamic) * residuals[x] / Max(rates[x], LeastRate));
        Tensor jumpErrors = agents is null ? 0 : ByUnknown(x => networks.JumpErrors(x, at));
        Tensor penalties = now.Checks.Aggregate(
            Square(atBoundaries).Sum() / model.Agents.Grid.Count,
            (sum, check) => sum + Square(check.Error).Sum() / check.Error.Size);

        Tensor[] inputs = [.. at.States, shocks, .. networks.Set.Weights];
        uniforms = economy.Uniforms.Size;
        draw = new([economy.Uniforms], economy.Drawn, context.Backend);
        advance = new(inputs, [SimulatedAgents.Moves(at, now.Motion, shocks, options.Dt), .. next], context.Backend);

        Economy later = new(model, next, networks.Representation);
        Tensor ofPrices = PriceMismatches(now, later, shocks);
        Mismatches Compile(Tensor[] givenToAgents, Tensor[] givenToPrices) => new(
            OfAgents: new(inputs, [mismatches, jumpErrors, penalties], context.Backend, detached: givenToAgents),
            OfPrices: new(inputs, [ofPrices], context.Backend, detached: givenToPrices));

        // Agents take the economy's path and its prices as given, and a price's equation takes their choices as given.
        IEnumerable<Tensor> choices =
            from own in new[] { at, later } from unknown in model.Unknowns select own.OnGrid(unknown).Table;
        ofPriceTakers = Compile([.. at.SampledStates, .. at.LearnedPrices], [.. next, .. choices]);
        whole = Compile([], []);
        Names = [.. model.Unknowns.Select(unknown => $"{unknown.Name}_gap"), "price_gap", "penalties"];
    }

    /// <summary>Those of the <see cref="Terms"/>.</summary>
    public string[] Names { get; }

    /// <summary>The terms of the loss, on fresh economies.</summary>
    /// <param name="key">Their draws.</param>
    /// <param name="takesPricesAsGiven">Whether the gradient is to ignore how choices move the economy.</param>
    public torch.Tensor Terms(RandomKey key, bool takesPricesAsGiven)
    {
        Mismatches programs = takesPricesAsGiven ? ofPriceTakers : whole;
        (torch.Tensor[] visited, torch.Tensor[] moves) = Simulate(key[0]);
        torch.Tensor[] ByDate(TorchProgram program) => [.. program.Run([.. visited, .. networks.Parameters])
            .Select(output => output.unflatten(0, options.Steps, options.Economies))];
        torch.Tensor[] ofAgents = ByDate(programs.OfAgents);
        (torch.Tensor mismatches, torch.Tensor jumpErrors, torch.Tensor penalties) =
            (ofAgents[0], ofAgents[1], ofAgents[2]);
        torch.Tensor ofPrices = ByDate(programs.OfPrices).Single();

        // Of shape [dates, economies, unknowns, agents]. Agents who start again at each step have one-step gaps.
        torch.Tensor gaps = agents?.Gaps(mismatches, jumpErrors, moves, key[1]) ?? mismatches.flatten(3);
        torch.Tensor priceGaps = agents is null ? ofPrices : ofPrices.cumsum(0);

        // Over a squared length of time, the gaps are errors in a yearly drift, whatever the step.
        double years = options.Dt * (agents is null ? 1 : (1 + options.Steps) / 2.0);
        return torch.hstack(
            gaps.square().mean([0, 1, 3]) / (years * years),
            priceGaps.square().sum(-1).mean() / (years * years),
            penalties.mean());
    }

    public void Dispose()
    {
        TorchProgram[] programs =
            [draw, advance, whole.OfAgents, whole.OfPrices, ofPriceTakers.OfAgents, ofPriceTakers.OfPrices];
        foreach (TorchProgram program in programs) program.Dispose();
    }

    // A table for each unknown, in the unit that gives it its weight in the loss.
    private Tensor ByUnknown(Func<Unknown, Tensor> table) =>
        Stack([.. model.Unknowns.Select(x => table(x) * (Math.Sqrt(x.LossWeight) / x.Scale))]);

    // Those of the steady state, so that no weight in the loss depends on the networks.
    private IEnumerable<Tensor> LocalRates(SteadyStates steady)
    {
        Economy rest = steady.At(model.WithoutRisk);
        Equilibrium atRest = Equilibrium.Of(rest);
        return rest.Model.Unknowns.Select(unknown => Linearisation.LocalRate(rest, unknown, atRest[unknown]));
    }

    // What an Euler step of this length leaves of each equation at the steady state, where it should leave nothing.
    // Taking it off makes the scheme well balanced.
    private IEnumerable<Tensor> Defects(SteadyStates steady)
    {
        Representation sampled = steady.Representation with { Sampled = (Zeros(model.AllShocks.Length), options.Dt) };
        Equilibrium atRest = Equilibrium.Of(new(model.WithoutRisk, steady.States, sampled));
        return model.WithoutRisk.Unknowns.Select(unknown => atRest[unknown].Residual);
    }

    // Appendix B.3: each price's change over the step, less what its own equation gives.
    private Tensor PriceMismatches(Equilibrium now, Economy next, Tensor shocks)
    {
        Tensor Mismatch(AssetPrice price, AssetPrice later)
        {
            Tensor required = Motion.EulerStep(price.Motion.Drift, price.Motion.Volatility, shocks, options.Dt);
            return (later.Value - price.Value - required) / price.Scale;
        }
        if (now.AssetPrices.Count == 0) return Zeros(1);
        return Stack([.. now.AssetPrices.Zip(Equilibrium.Of(next).AssetPrices, Mismatch)]);
    }

    // The states and then the shocks, with a row for each date and economy; and the agents' moves at each date.
    private (torch.Tensor[] Visited, torch.Tensor[] Moves) Simulate(RandomKey key)
    {
        using var withoutAutograd = torch.no_grad();
        torch.Tensor[] states = draw.Run(context.Uniforms(key[-1], options.Economies, uniforms));
        var visited = new torch.Tensor[options.Steps][];
        var moves = new torch.Tensor[options.Steps];
        for (int n = 0; n < options.Steps; n++)
        {
            visited[n] = [.. states, context.Shocks(key[n], options.Economies, model.AllShocks, twoPoint: true)];
            torch.Tensor[] outputs = advance.Run([.. visited[n], .. networks.Parameters]);
            (moves[n], states) = (outputs[0], outputs[1..]);
        }
        return ([.. visited[0].Select((_, input) => torch.cat([.. visited.Select(date => date[input])]))], moves);
    }

    /// <summary>The programs that give one step's mismatches, in the agents' equations and in the prices'.</summary>
    private sealed record Mismatches(TorchProgram OfAgents, TorchProgram OfPrices);
}
