using System.Diagnostics;
using System.Runtime.InteropServices;
using Google.Protobuf;
using Onnx;
using DataType = Onnx.TensorProto.Types.DataType;

namespace Ergodic.Export;

/// <summary>
/// Records expressions as an ONNX graph: opset 17, standard operators, float64, and a free batch dimension.
/// </summary>
/// <remarks>
/// <para>
/// The expressions become a <see cref="Schedule"/>. Weights and constants become the graph's initializers, and each
/// other step becomes one node, or a few, by the rules in <see cref="Record"/>.
/// </para>
/// <para>
/// At their default options, ONNX Runtime 1.20 to 1.29 fuse some patterns into operators that they lack in float64, or
/// that round a factor to float32. So the graphs hold none of these: a Sigmoid (beside a product it becomes QuickGelu),
/// a Transpose, or a scaling by a single constant (beside a MatMul both become FusedMatMul). They are avoided
/// everywhere, since the runtime's own rewriting can make neighbours of distant nodes. 1.20 also needs every node to
/// have a name.
/// </para>
/// </remarks>
internal sealed class OnnxTracer
{
    private const int Opset = 17, IrVersion = 8;

    // In the target of an ONNX Reshape, this keeps the length that the axis has.
    private const long SameLength = 0;

    private readonly GraphProto graph = new();
    private readonly Dictionary<string, string> namesByContent = [];
    private readonly string firstInput;

    private OnnxTracer(string firstInput) => this.firstInput = firstInput;

    /// <summary>The graph that computes the named outputs from the inputs, with the weights built in.</summary>
    public static ModelProto Trace(
        string name, IReadOnlyList<Tensor> inputs, IReadOnlyList<(string Name, Tensor Value)> outputs,
        IReadOnlyList<(Tensor Weight, double[] Values)> weights)
    {
        Schedule schedule = new(
            [.. inputs, .. weights.Select(weight => weight.Weight)],
            [.. outputs.Select(output => output.Value.Broadcast(output.Value.Shape, batched: true))]);
        OnnxTracer tracer = new(inputs[0].Name);
        GraphProto graph = tracer.graph;
        graph.Name = name;
        graph.Input.Add(inputs.Select(input => Declare(input.Name, input.Shape)));
        graph.Output.Add(outputs.Select(output => Declare(output.Name, output.Value.Shape)));

        // The name in the graph of each step's value.
        List<string> names = [.. inputs.Select(input => input.Name)];
        names.AddRange(weights.Select(weight => tracer.Doubles(weight.Values, weight.Weight.Shape)));
        foreach (Schedule.Step step in schedule.Steps.Skip(names.Count))
            names.Add(tracer.Record(step.Node, [.. step.Operands.Select(operand => names[operand])]));
        foreach ((var output, int step) in outputs.Zip(schedule.Outputs)) tracer.AddOutput(output.Name, names[step]);

        tracer.RemoveUnusedInitializers();
        return new()
        {
            IrVersion = IrVersion,
            OpsetImport = { new OperatorSetIdProto { Version = Opset } },
            Graph = graph,
        };
    }

    /// <summary>Records a node, given the names x of its operands' values, and returns the name of its own.</summary>
    private string Record(Tensor node, string[] x) => node.Op switch
    {
        Op.Constant => Doubles(node.Values, node.Shape),
        Op.Sigmoid => Sigmoid(x[0]),
        Op.Cos => Cosine(x[0]),
        Op.Mul when IsScaling(node, by: 0) => Scale(node, x[1], node.Operands[0], x[0]),
        Op.Mul or Op.Div when IsScaling(node, by: 1) => Scale(node, x[0], node.Operands[1], x[1]),
        _ when node.Op.IsElementwise() => Node(node.Op.ToString(), x),
        Op.MatMul => Node("MatMul", x),
        Op.ToIndex => ToIndex(x[0], largest: node.Offset),
        Op.Sum => Node("ReduceSum", [x[0], Integers(node.Axis)], Int("keepdims", 0)),
        Op.Largest => Node("ReduceMax", x, Ints("axes", node.Axis), Int("keepdims", 0)),
        Op.Broadcast => Node("Expand", [x[0], FullShape(node)]),
        Op.Reshape => Node("Reshape", [x[0], Integers(node.IsBatched ? [SameLength, .. node.Shape] : [.. node.Shape])]),
        Op.Transpose => Node("Einsum", x, Text("equation", LastTwoSwapped(node.Rank + (node.IsBatched ? 1 : 0)))),
        Op.Concat => Node("Concat", x, Int("axis", node.Axis)),
        Op.Slice => Slice(x[0], node.SliceRange, node.Axis),
        Op.Take when node.Operands[0].IsSharedVector => Node("Gather", x),
        Op.Take => Node("GatherElements", x, Int("axis", -1)),
        Op.Scatter => Scatter(node, values: x[0], index: x[1]),
        _ => throw new UnreachableException($"{node.Op} has no ONNX form."),
    };

    private void AddOutput(string name, string value) => graph.Node.Add(
        new NodeProto { Name = $"output {name}", OpType = "Identity", Input = { value }, Output = { name } });

    // ONNX Runtime warns of each weight or constant that no node reads.
    private void RemoveUnusedInitializers()
    {
        HashSet<string> used = [.. graph.Node.SelectMany(node => node.Input)];
        TensorProto[] unused = [.. graph.Initializer.Where(initializer => !used.Contains(initializer.Name))];
        foreach (TensorProto initializer in unused) graph.Initializer.Remove(initializer);
    }

    private string ToIndex(string positions, int largest)
    {
        string truncated = Node("Cast", [positions], Int("to", (int)DataType.Int64));
        return Node("Clip", [truncated, Integer(0), Integer(largest)]);
    }

    private string Slice(string x, Range range, int axis) =>
        Node("Slice", [x, Integers(range.Start.Value), Integers(range.End.Value), Integers(axis)]);

    private string Scatter(Tensor node, string values, string index)
    {
        string zeros = Node("Expand", [Scalar(0), FullShape(node)]);
        return Node("ScatterElements", [zeros, index, values], Int("axis", -1), Text("reduction", "add"));
    }

    // 1 / (1 + exp(-x)).
    private string Sigmoid(string x)
    {
        string decay = Node("Exp", [Node("Neg", [x])]);
        return Node("Reciprocal", [Node("Add", [decay, Scalar(1)])]);
    }

    // 1.20 has no Cos in float64. This is 1 - 2 sin²(x/2), and halving loses no digit of a large angle. The two
    // changes of sign keep the halving from being fused, as in Scale.
    private string Cosine(string x)
    {
        string sine = Node("Sin", [Node("Mul", [Node("Neg", [x]), Scalar(-0.5)])]);
        string square = Node("Mul", [sine, sine]);
        return Node("Sub", [Scalar(1), Node("Add", [square, square])]);
    }

    // Whether an array is scaled by one shared number, which a MatMul beside it would absorb. Scaling one number a
    // sample is safe, since a Reshape always stands between it and a MatMul.
    private static bool IsScaling(Tensor node, int by) =>
        node is { IsBatched: true, Rank: > 0 } && node.Operands[by] is { Size: 1, IsBatched: false };

    // The factor is repeated along an axis. If there is none to repeat it along, two changes of sign hide it.
    private string Scale(Tensor node, string scaled, Tensor factor, string factorName)
    {
        string operation = node.Op.ToString();
        if (node.Size <= 1) return Node("Neg", [Node(operation, [Node("Neg", [scaled]), factorName])]);
        int lastLongAxis = Array.FindLastIndex(node.Shape, length => length > 1);
        int[] shape = node.Shape[lastLongAxis..];
        string repeated = factor.Op == Op.Constant
            ? Doubles(factor.Reshape().Broadcast(shape).Values, shape)
            : Node("Expand", [factorName, Integers([.. shape])]);
        return Node(operation, [scaled, repeated]);
    }

    // The shape with the batch in front. The size of the batch is read from the first input, as the graph runs.
    private string FullShape(Tensor node)
    {
        if (!node.IsBatched) return Integers([.. node.Shape]);
        string batch = Node("Shape", [firstInput], Int("end", 1));
        return node.Rank == 0 ? batch : Node("Concat", [batch, Integers([.. node.Shape])], Int("axis", 0));
    }

    private string Node(string type, string[] inputs, params AttributeProto[] attributes)
    {
        NodeProto node = new() { OpType = type, Input = { inputs }, Attribute = { attributes } };
        return AddOnce(node, name =>
        {
            node.Name = name;
            node.Output.Add(name);
            graph.Node.Add(node);
        });
    }

    private string Doubles(double[] values, int[] shape) =>
        Initializer(DataType.Double, MemoryMarshal.AsBytes<double>(values), shape);

    private string Scalar(double value) => Doubles([value], []);

    private string Integers(params long[] values) =>
        Initializer(DataType.Int64, MemoryMarshal.AsBytes<long>(values), [values.Length]);

    private string Integer(long value) => Initializer(DataType.Int64, BitConverter.GetBytes(value), []);

    private string Initializer(DataType type, ReadOnlySpan<byte> bytes, int[] shape)
    {
        TensorProto tensor = new()
        {
            DataType = (int)type,
            Dims = { shape.Select(n => (long)n) },
            RawData = ByteString.CopyFrom(bytes),
        };
        return AddOnce(tensor, name =>
        {
            tensor.Name = name;
            graph.Initializer.Add(tensor);
        });
    }

    // Shapes and axes recur all through a graph; each is recorded once.
    private string AddOnce(IMessage content, Action<string> add)
    {
        string key = content.Descriptor.Name + content.ToByteString().ToBase64();
        if (namesByContent.TryAdd(key, $"_{namesByContent.Count}")) add(namesByContent[key]);
        return namesByContent[key];
    }

    // As in "abc->acb".
    private static string LastTwoSwapped(int rank)
    {
        string axes = string.Concat(Enumerable.Range('a', rank).Select(letter => (char)letter));
        return $"{axes}->{axes[..^2]}{axes[^1]}{axes[^2]}";
    }

    private static AttributeProto Int(string name, long value) =>
        new() { Name = name, Type = AttributeProto.Types.AttributeType.Int, I = value };

    private static AttributeProto Ints(string name, params long[] values) =>
        new() { Name = name, Type = AttributeProto.Types.AttributeType.Ints, Ints = { values } };

    private static AttributeProto Text(string name, string value) =>
        new() { Name = name, Type = AttributeProto.Types.AttributeType.String, S = ByteString.CopyFromUtf8(value) };

    private static ValueInfoProto Declare(string name, int[] shape)
    {
        TensorShapeProto dimensions = new() { Dim = { new TensorShapeProto.Types.Dimension { DimParam = "batch" } } };
        dimensions.Dim.Add(shape.Select(length => new TensorShapeProto.Types.Dimension { DimValue = length }));
        TypeProto type = new() { TensorType = new() { ElemType = (int)DataType.Double, Shape = dimensions } };
        return new() { Name = name, Type = type };
    }
}
