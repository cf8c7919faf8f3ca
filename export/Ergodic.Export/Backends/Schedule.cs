using System.Runtime.InteropServices;

namespace Ergodic.Export;

/// <summary>The steps that compute some outputs, in order, with nothing unused and nothing computed twice.</summary>
/// <remarks>
/// The nodes that the outputs depend on are visited in topological order, which leaves out dead code. Each becomes a
/// step whose operands are the numbers of earlier steps. If an equal step exists already, the node takes its number:
/// this is common subexpression elimination by value numbering. Every backend starts from a schedule.
/// </remarks>
internal sealed class Schedule
{
    private readonly Dictionary<Tensor, int> stepOf = [];

    /// <summary>The first steps are the inputs, in the order given.</summary>
    public Schedule(IReadOnlyList<Tensor> inputs, IReadOnlyList<Tensor> outputs)
    {
        Dictionary<Step, int> valueNumbers = [];
        foreach (Tensor input in inputs)
        {
            stepOf.Add(input, Steps.Count);
            Steps.Add(new(input, []));
        }

        foreach (Tensor node in Tensor.InOrder(outputs).Where(node => !stepOf.ContainsKey(node)))
        {
            if (node.Op == Op.Input)
                throw new ArgumentException($"The outputs depend on '{node.Name}', which is not an input.");
            Step step = new(node, [.. node.Operands.Select(operand => stepOf[operand])]);
            if (node.Op == Op.Alias)
            {
                stepOf[node] = step.Operands[0];
                continue;
            }
            if (valueNumbers.TryAdd(step, Steps.Count)) Steps.Add(step);
            stepOf[node] = valueNumbers[step];
        }
        Outputs = [.. outputs.Select(output => stepOf[output])];
    }

    public List<Step> Steps { get; } = [];

    /// <summary>The step that gives each output.</summary>
    public int[] Outputs { get; }

    /// <summary>The steps that give some expressions. Any that the outputs do not need are left out.</summary>
    public IEnumerable<int> StepsOf(IEnumerable<Tensor> expressions) =>
        expressions.Where(stepOf.ContainsKey).Select(expression => stepOf[expression]);

    /// <summary>
    /// Each step as an expression in the others, so that a common subexpression is one node and is differentiated once.
    /// </summary>
    public Tensor[] Merged()
    {
        var merged = new Tensor[Steps.Count];
        foreach ((int i, (Tensor node, int[] operands)) in Steps.Index())
        {
            Tensor[] mergedOperands = [.. operands.Select(operand => merged[operand])];
            merged[i] = operands.Length == 0 ? node : node.WithOperands(mergedOperands);
        }
        return merged;
    }

    /// <summary>An operation on earlier steps. Equal steps give equal values.</summary>
    internal sealed record Step(Tensor Node, int[] Operands)
    {
        public bool Equals(Step? other) => other is not null
            && (Node.Op, Node.Axis, Node.Offset, Node.IsBatched)
                == (other.Node.Op, other.Node.Axis, other.Node.Offset, other.Node.IsBatched)
            && Operands.SequenceEqual(other.Operands)
            && Node.Shape.SequenceEqual(other.Node.Shape)
            && Node.Values.SequenceEqual(other.Node.Values);

        public override int GetHashCode()
        {
            HashCode hash = new();
            hash.Add(Node.Op);
            hash.AddBytes(MemoryMarshal.AsBytes<int>(Operands));
            foreach (double value in Node.Values) hash.Add(value);
            return hash.ToHashCode();
        }
    }
}
