using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// The agents of Huang's (2024, section 2.3) costate scheme. In each economy one starts from each type and node, and
/// then saves, bears shocks and changes type by itself.
/// </summary>
internal sealed class SimulatedAgents(Agents agents, SolverContext context)
{
    // The rows of Moves. The chance of becoming each type follows them.
    private const int Displacement = 0, Spread = 1, FirstChance = 2;

    private readonly int types = agents.Types;
    private readonly torch.Tensor nodes = context.Upload(agents.Grid.Nodes, agents.Grid.Count);

    /// <summary>What happens in a step to an agent at each type and node, as a stack of tables.</summary>
    public static Tensor Moves(Economy at, Motion motion, Tensor shocks, double dt)
    {
        Tensor chances = Distribution.Chances(motion.Generator, dt);
        Tensor[] tables =
        [
            motion.Displacement(shocks, dt),
            (motion.OwnVolatility ?? 0) * Math.Sqrt(dt),
            .. Enumerable.Range(0, at.Agents.Types).Select(to => chances.At(1, to)),
        ];
        return Tensor.Stack([.. tables.Select(table => table.Broadcast(at.Shape))]);
    }

    /// <summary>
    /// The gap between each network and the unknown that is carried along each agent's path, of shape [dates,
    /// economies, unknowns, agents].
    /// </summary>
    /// <param name="mismatches">Of shape [dates, economies, unknowns, types, nodes].</param>
    /// <param name="jumpErrors">The change in Y less U, of shape [dates, economies, unknowns, to, from, nodes].</param>
    /// <param name="moves">For each date, the <see cref="Moves"/> of each economy.</param>
    /// <param name="key">The agents' own draws.</param>
    public torch.Tensor Gaps(torch.Tensor mismatches, torch.Tensor jumpErrors, torch.Tensor[] moves, RandomKey key)
    {
        (Location visited, torch.Tensor surprises) = Simulate(moves, key);
        torch.Tensor errors = visited.Read(jumpErrors.flatten(2, 3)).unflatten(2, -1, types);
        torch.Tensor fromJumps = (errors * surprises.unsqueeze(2)).sum(3);
        return (visited.Read(mismatches) + fromJumps).cumsum(0);
    }

    // Where each agent is at each date, and dN - λ dt for each type that it may become.
    private (Location Visited, torch.Tensor Surprises) Simulate(torch.Tensor[] moves, RandomKey key)
    {
        int economies = (int)moves[0].size(0), count = types * (int)nodes.size(0);
        torch.Tensor everyType = torch.arange(types, device: context.Device);
        torch.Tensor state = nodes.repeat(economies, types);
        torch.Tensor type = everyType.repeat_interleave(nodes.size(0)).repeat(economies, 1);
        List<Location> visited = [];
        List<torch.Tensor> surprises = [];
        foreach ((int date, torch.Tensor tables) in moves.Index())
        {
            visited.Add(Locate(state, type));
            torch.Tensor own = visited[^1].Read(tables);
            torch.Tensor sign = (context.Uniforms(key[date][0], economies, count) - 0.5).sign();
            state = Reflect(state + own.select(1, Displacement), own.select(1, Spread) * sign);

            torch.Tensor chances = own.narrow(1, FirstChance, types);
            torch.Tensor uniform = context.Uniforms(key[date][1], economies, count).unsqueeze(1);
            type = (chances.cumsum(1) < uniform).sum(1).clamp_max(types - 1);
            surprises.Add(type.unsqueeze(1).eq(everyType.view(types, 1)).to_type(chances.dtype) - chances);
        }
        Location all = new(torch.stack(visited.Select(x => x.Below)), torch.stack(visited.Select(x => x.Share)));
        return (all, torch.stack(surprises));
    }

    // The grid's ends stop an agent's drift, and turn back its own shock.
    private torch.Tensor Reflect(torch.Tensor state, torch.Tensor shock)
    {
        (torch.Tensor lowest, torch.Tensor highest) = (nodes[0], nodes[-1]);
        torch.Tensor moved = state.clamp(lowest, highest) + shock;
        return torch.minimum(torch.maximum(moved, 2 * lowest - moved), 2 * highest - moved);
    }

    private Location Locate(torch.Tensor state, torch.Tensor type)
    {
        torch.Tensor cell = (torch.searchsorted(nodes, state) - 1).clamp(0, nodes.size(0) - 2);
        (torch.Tensor below, torch.Tensor above) = (nodes.take(cell), nodes.take(cell + 1));
        return new(type * nodes.size(0) + cell, (state - below) / (above - below));
    }

    /// <summary>Agents' places in a table, with the agents on the last axis.</summary>
    /// <param name="Below">The entry of the agent's type, at the node below its state.</param>
    /// <param name="Share">How far it is from there to the next node.</param>
    private sealed record Location(torch.Tensor Below, torch.Tensor Share)
    {
        /// <summary>Interpolates a stack of tables, of shape [..., tables, types, nodes], at each agent.</summary>
        public torch.Tensor Read(torch.Tensor tables)
        {
            torch.Tensor flat = tables.flatten(-2), entries = Below.unsqueeze(-2).expand_as(flat);
            return torch.lerp(flat.gather(-1, entries), flat.gather(-1, entries + 1), Share.unsqueeze(-2));
        }
    }
}
