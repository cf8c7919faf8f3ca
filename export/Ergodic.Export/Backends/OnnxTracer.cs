using System.Diagnostics;
using System.Runtime.InteropServices;
using Google.Protobuf;
using Onnx;
using DataType = Onnx.TensorProto.Types.DataType;

namespace Ergodic.Export;

/// <summary>Records expressions as an ONNX graph: opset 17, standard operators, float64, and a free batch dimension.</summary>
/// <remarks>
/// At their default options, ONNX Runtime 1.20 to 1.29 fuse some patterns into operators that they lack in float64, or
/// that round a factor to float32. So the graphs hold none of these: a Sigmoid (beside a product it becomes QuickGelu),
/// a Transpose, or a scaling by a single constant (beside a MatMul both become FusedMatMul). 1.20 also needs every node
/// to have a name. The runtime's own rewriting brings nodes together, so none is safe for being far from the other.
/// </remarks>
internal sealed class OnnxTracer
{
    private const int Opset = 17, IrVersion = 8;

    private readonly GraphProto graph = new();
    private readonly Dictionary<string, string> emitted = [];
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

        List<string> names = [.. inputs.Select(input => input.Name)];
        names.AddRange(weights.Select(weight => tracer.Doubles(weight.Values, weight.Weight.Shape)));
        foreach (Schedule.Step step in schedule.Steps.Skip(names.Count))
            names.Add(tracer.Record(step.Node, [.. step.Operands.Select(operand => names[operand])]));
        foreach ((var output, int step) in outputs.Zip(schedule.Outputs))
        {
            graph.Node.Add(new NodeProto
            {
                Name = $"output {output.Name}", OpType = "Identity", Input = { names[step] }, Output = { output.Name },
            });
        }

        // ONNX Runtime warns of each weight or constant that no node reads.
        HashSet<string> read = [.. graph.Node.SelectMany(node => node.Input)];
        foreach (TensorProto unread in graph.Initializer.Where(x => !read.Contains(x.Name)).ToArray())
            graph.Initializer.Remove(unread);
        return new() { IrVersion = IrVersion, OpsetImport = { new OperatorSetIdProto { Version = Opset } }, Graph = graph };
    }

    private string Record(Tensor node, string[] x) => node.Op switch
    {
        Op.Constant => Doubles(node.Values, node.Shape),
        Op.Sigmoid => Sigmoid(x[0]),
        Op.Cos => Cosine(x[0]),
        Op.Mul when IsScaling(node, by: 0) => Scale(node, x[1], node.Operands[0], x[0]),
        Op.Mul or Op.Div when IsScaling(node, by: 1) => Scale(node, x[0], node.Operands[1], x[1]),
        (>= Op.Add and <= Op.Where) or Op.MatMul => Node(node.Op.ToString(), x),
        Op.ToIndex => Node("Clip", [Node("Cast", x, Int("to", (int)DataType.Int64)), Integer(0), Integer(node.Offset)]),
        Op.Sum => Node("ReduceSum", [x[0], Integers(node.Axis)], Int("keepdims", 0)),
        Op.Largest => Node("ReduceMax", x, Ints("axes", node.Axis), Int("keepdims", 0)),
        Op.Broadcast => Node("Expand", [x[0], FullShape(node)]),
        Op.Reshape => Node("Reshape", [x[0], Integers(node.IsBatched ? [0, .. node.Shape] : [.. node.Shape])]),
        Op.Transpose => Node("Einsum", x, Text("equation", LastTwoSwapped(node.Rank + (node.IsBatched ? 1 : 0)))),
        Op.Concat => Node("Concat", x, Int("axis", node.Axis)),
        Op.Slice => Node(
            "Slice", [x[0], Integers(node.Offset), Integers(node.Offset + node.Shape[^-node.Axis]), Integers(node.Axis)]),
        Op.Take when node.Operands[0] is { Rank: 1, IsBatched: false } => Node("Gather", x),
        Op.Take => Node("GatherElements", x, Int("axis", -1)),
        Op.Scatter => Node(
            "ScatterElements", [Node("Expand", [Doubles([0], []), FullShape(node)]), x[1], x[0]],
            Int("axis", -1), Text("reduction", "add")),
        _ => throw new UnreachableException($"{node.Op} has no ONNX form."),
    };

    private string Sigmoid(string x)
    {
        string decay = Node("Exp", [Node("Neg", [x])]);
        return Node("Reciprocal", [Node("Add", [decay, Doubles([1], [])])]);
    }

    // 1.20 has no Cos in float64. This is 1 - 2 sin²(x/2), and halving loses no digit of a large angle.
    private string Cosine(string x)
    {
        string sine = Node("Sin", [Node("Mul", [Node("Neg", [x]), Doubles([-0.5], [])])]);
        string square = Node("Mul", [sine, sine]);
        return Node("Sub", [Doubles([1], []), Node("Add", [square, square])]);
    }

    // A number for each sample cannot meet a MatMul without a Reshape between them.
    private static bool IsScaling(Tensor node, int by) =>
        node is { IsBatched: true, Rank: > 0 } && node.Operands[by] is { Size: 1, IsBatched: false };

    // The factor is repeated along an axis. If there is none to repeat it along, two changes of sign hide it.
    private string Scale(Tensor node, string scaled, Tensor factor, string factorName)
    {
        string operation = node.Op.ToString();
        if (node.Size <= 1) return Node("Neg", [Node(operation, [Node("Neg", [scaled]), factorName])]);
        int[] shape = node.Shape[Array.FindLastIndex(node.Shape, length => length > 1)..];
        string repeated = factor.Op == Op.Constant
            ? Doubles(factor.Reshape().Broadcast(shape).Values, shape)
            : Node("Expand", [factorName, Integers([.. shape])]);
        return Node(operation, [scaled, repeated]);
    }

    private string FullShape(Tensor node)
    {
        if (!node.IsBatched) return Integers([.. node.Shape]);
        string batch = Node("Shape", [firstInput], Int("end", 1));
        return node.Rank == 0 ? batch : Node("Concat", [batch, Integers([.. node.Shape])], Int("axis", 0));
    }

    private string Node(string type, string[] inputs, params AttributeProto[] attributes)
    {
        NodeProto node = new() { OpType = type, Input = { inputs }, Attribute = { attributes } };
        return Once(node, name =>
        {
            node.Name = name;
            node.Output.Add(name);
            graph.Node.Add(node);
        });
    }

    private string Doubles(double[] values, int[] shape) =>
        Initializer(DataType.Double, MemoryMarshal.AsBytes<double>(values), shape);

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
        return Once(tensor, name =>
        {
            tensor.Name = name;
            graph.Initializer.Add(tensor);
        });
    }

    // Shapes and axes recur all through a graph; each is recorded once.
    private string Once(IMessage content, Action<string> add)
    {
        string key = content.Descriptor.Name + content.ToByteString().ToBase64();
        if (emitted.TryAdd(key, $"_{emitted.Count}")) add(emitted[key]);
        return emitted[key];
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
        return new() { Name = name, Type = new() { TensorType = new() { ElemType = (int)DataType.Double, Shape = dimensions } } };
    }
}
