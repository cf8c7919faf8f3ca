using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// The functions of the agents' state whose integrals over the distribution are features, with two derivatives. Each is
/// a matrix of shape [types × nodes, functions].
/// </summary>
internal sealed record TestFunctions(Tensor Levels, Tensor Derivatives, Tensor SecondDerivatives)
{
    /// <summary>The state itself, whose integral is its mean, and then some others.</summary>
    public static TestFunctions Of(Agents agents, Func<Tensor, IEnumerable<Tensor>> others)
    {
        int[] shape = [agents.Types, agents.Grid.Count];
        Tensor x = agents.Grid.Points.Alias();
        Tensor[] functions = [x, .. others(x)];
        Tensor levels = Stack([.. functions.Select(f => f.Broadcast(shape).Reshape(shape[0] * shape[1]))]).Transpose();
        Tensor derivatives = levels.Derivative(x);
        return new(levels, derivatives, derivatives.Derivative(x));
    }

    /// <summary>
    /// The state itself, and then for each type and node the function that is 1 there. Its integral is a mass.
    /// </summary>
    public static TestFunctions OfEveryMass(Agents agents)
    {
        Grid grid = agents.Grid;
        TestFunctions mean = Of(agents, _ => []);
        return new(
            Concat(1, mean.Levels, ForEachType(Identity(grid.Count))),
            Concat(1, mean.Derivatives, ForEachType(grid.Differences.Central)),
            Concat(1, mean.SecondDerivatives, ForEachType(grid.Differences.Second)));

        // A block for each type on the diagonal, each the transpose of a matrix that acts on tables from the right.
        Tensor ForEachType(Tensor block) => Matrix(agents.Types * grid.Count, agents.Types * grid.Count, (at, of) =>
        {
            (int type, int node) = Math.DivRem(at, grid.Count);
            (int ownType, int ownNode) = Math.DivRem(of, grid.Count);
            return type == ownType ? block.Values[ownNode * grid.Count + node] : 0;
        });
    }
}
