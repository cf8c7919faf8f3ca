using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using Google.Protobuf;
using TorchSharp;
using static Ergodic.Export.Tensor;

namespace Ergodic.Tests;

/// <summary>
/// Every operator, on seeded random inputs: Torch against ONNX Runtime, and derivatives against differences.
/// </summary>
public sealed class TensorTests
{
    private const int Batch = 5;

    // Each case takes a table of shape [2, 3] and a number, both between 0.5 and 2.5.
    private static readonly Dictionary<string, Func<Tensor, Tensor, Tensor>> Cases = new()
    {
        ["add"] = (m, s) => m * m + s,
        ["subtract"] = (m, s) => s - m * m[0],
        ["multiply"] = (m, s) => m * s * Vector(1, -2, 3),
        ["divide"] = (m, s) => s / m + m / 3,
        ["power"] = (m, s) => Pow(m, s) + Pow(m - 3, 3) + Pow(2, s) + Pow(m, 2),
        ["max"] = (m, s) => Max(m * m, s),
        ["min"] = (m, s) => Min(m * m, s) + Clip(m, 1, 2),
        ["negate"] = (m, s) => -(m * s),
        ["abs"] = (m, s) => Abs(m - s) * m,
        ["exp"] = (m, s) => Exp(m * s),
        ["log"] = (m, s) => Log(m * s),
        ["sqrt"] = (m, s) => Sqrt(m * s),
        ["tanh"] = (m, s) => Tanh(m - s),
        ["sigmoid"] = (m, s) => Sigmoid(m - s) + Silu(m - s),
        ["sin"] = (m, s) => Sin(m * s),
        ["cos"] = (m, s) => Cos(m * s),
        ["floor"] = (m, s) => Floor(3 * m) * s * s,
        ["where"] = (m, s) => Where(m < s, Log(s - m + 1), m * s) + Indicator(s > 1.5)
            + Where(Vector(0, 1, 0) > 0, s, 2),
        ["sum"] = (m, s) => (m * m).Sum(0) * s + (m * m).Sum(-1)[1] + m.Sum(),
        ["largest"] = (m, s) => (m * m).Largest(0) * s + m.Largest(1)[0] + m.Largest(),
        ["matrix product"] = (m, s) => (m * s).MatMul(Matrix(3, 3, (i, j) => i - 0.3 * j))
            + Identity(2).MatMul(m) + m.MatMul(m.Transpose()).MatMul(m),
        ["scaled product"] = (m, s) => (m * 0.1).MatMul(Matrix(3, 3, (i, j) => i - 0.3 * j)) / 0.7 * s,
        ["vector product"] = (m, s) => m.MatMul(m[0]) + m[0].MatMul(m.Transpose()) + m[1].MatMul(Vector(1, 2, 3)) * s,
        ["broadcast"] = (m, s) => (s * s).Broadcast([2, 3]) + m[0].Alias().Broadcast([2, 3]),
        ["reshape"] = (m, s) => (m * m).Reshape(3, 1, 2) * s,
        ["concat"] = (m, s) => Concat(1, m * m, Zeros(2, 1), Stack(s, 7).Reshape(2, 1)),
        ["slice"] = (m, s) => (m * m).Slice(1, 1..) * m.At(-1, ^1).Reshape(2, 1) * s,
        ["take"] = (m, s) => (m * m).Take(Floor(2 * m) - 2) + Vector(3, 5, 7).Take(Floor(2 * m) - 2) * s,
        ["scatter"] = (m, s) => (m * m * s).Scatter(Floor(3 * m) - 2, 4),
        ["solve"] = (m, s) => (Identity(2) * 6 + m.Slice(1, 1..) * s).Solve(m),
        ["jacobian"] = (m, s) => m[0].Alias() is var x ? (Sin(x * s).MatMul(m.Transpose()) * x.Sum()).Jacobian(x) : s,
        ["jacobian of lookups"] = (m, s) => m[0].Alias() is var x
            ? (Sin(x * s).Scatter(Floor(2 * m[1]) - 2, 3) * Square(x).Take(Floor(m[1]))).Jacobian(x)
            : s,
        ["stacked product"] = (m, s) => Constant([1, 2, 3, 4, 5, 7], 1, 2, 3).MatMul(Stack(m, m * s).Transpose())
            + Stack(m * m).MatMul(Stack(m, s).Transpose()) + Stack(m, s).MatMul(Stack(m).Transpose()),
        ["softplus and asinh"] = (m, s) => Softplus(40 * (m - s)) + Asinh(Sinh(m - s) * 3),
        ["running sums"] = (m, s) => Columns(m[0] * s, m[1]).Reshape(6).RunningSums().Interpolate(2 * m),
        ["constant"] = (_, _) => Vector(1, 2) * 3,
    };

    public static TheoryData<string> Names => [.. Cases.Keys];

    [Fact]
    public void Cases_CoverEveryOperator()
    {
        IEnumerable<Op> used =
            InOrder(Cases.Values.Select(define => define(Input("m", 2, 3), Input("s")))).Select(node => node.Op);
        Assert.Empty(Enum.GetValues<Op>().Except(used));
    }

    [Theory, MemberData(nameof(Names))]
    public void Operator_AgreesOnTorchAndOnnxRuntime(string name)
    {
        (Tensor m, Tensor s) = (Input("m", 2, 3), Input("s"));
        Tensor y = Cases[name](m, s), first = y.Derivative([(m, 0.5), (s, -1)]);
        foreach (int seed in Enumerable.Range(0, 3))
        {
            double[][] inputs = [Random(seed, m.Size), Random(seed + 10, 1)];
            foreach (Tensor output in new[] { y, first, first.Derivative(m) })
                AssertClose(OnTorch([m, s], output, inputs), OnOnnx([m, s], output, inputs), 1e-12);
        }
    }

    [Theory, MemberData(nameof(Names))]
    public void Derivative_MatchesDifferences_ToSecondOrder(string name)
    {
        // The case is followed along a random line through its inputs.
        (Tensor m, Tensor s, Tensor t) = (Input("m", 2, 3), Input("s"), Input("t"));
        Tensor y = Cases[name](m + t * Constant([.. Random(1, 6)[..6].Select(x => x - 1.5)], 2, 3), s + t * 0.7);
        foreach (Tensor function in new[] { y, y.Derivative(t) })
        {
            const double Step = 1e-6;
            double[] At(Tensor output, double time) =>
                OnTorch([m, s, t], output, [Random(2, 6), Random(3, 1), [.. Enumerable.Repeat(time, Batch)]]);
            AssertClose(
                [.. At(function, Step).Zip(At(function, -Step), (up, down) => (up - down) / (2 * Step))],
                At(function.Derivative(t), 0),
                1e-6);
        }
    }

    [Theory, MemberData(nameof(Names))]
    public void Gradient_MatchesForwardDerivatives(string name)
    {
        (Tensor m, Tensor s) = (Input("m", 2, 3), Input("s"));
        Tensor number = Sin(Cases[name](m, s)).Sum(), direction = Matrix(2, 3, (i, j) => 1 + i - 0.7 * j);
        Tensor[] gradients = number.Gradient(m, s);
        double[][] inputs = [Random(6, m.Size), Random(7, 1)];
        AssertClose(
            OnTorch([m, s], number.Derivative([(m, direction), (s, 2)]), inputs),
            OnOnnx([m, s], (gradients[0] * direction).Sum() + 2 * gradients[1], inputs), 1e-10);
    }

    [Theory, MemberData(nameof(Names))]
    public void Over_MatchesOnePointAtATime(string name)
    {
        (Tensor m, Tensor s) = (Input("m", 2, 3), Input("s"));
        double[][] inputs = [Random(4, m.Size), Random(5, 1)];
        Tensor y = Cases[name](m, s);
        AssertClose(
            OnTorch([m, s], Stack(y, Cases[name](m * 1.1, s)), inputs),
            OnOnnx([m, s], y.Over(m, Stack(m, m * 1.1)), inputs),
            1e-12);
        AssertClose(
            OnOnnx([m, s], Stack(y, Cases[name](m, s + 1)), inputs),
            OnTorch([m, s], y.Over(s, Stack(s, s + 1)), inputs),
            1e-12);
    }

    [Fact]
    public void WeightGradient_MatchAutograd_BySampleAndSummed()
    {
        using var scope = torch.NewDisposeScope();
        Network network = new(3, [4, 4], 2, default, torch.CPU, torch.ScalarType.Float64, Tanh);
        foreach (var parameter in network.Parameters) parameter.detach().add_(0.3);
        Tensor x = Input("x", 3), y = network.Apply(x);
        Tensor number = (y.Jacobian(x) * y).Sum() + y.Over(x, Stack(x, 2 * x)).Sum();
        using Residuals residuals = new([x], number, network.Weights, Backend.Host);
        using TorchProgram program = new([x, .. network.Weights], [number], Backend.Host);
        double[] Autograd(torch.Tensor of) =>
            [.. torch.autograd.grad([of.sum()], [.. network.Parameters]).SelectMany(SolverContext.Download)];
        torch.Tensor samples = torch.tensor(Random(1, 3)).reshape(Batch, 3);
        torch.Tensor all = residuals.Rows([samples], 0, Batch, network.Parameters, withGradient: true).Single();
        for (int i = 0; i < Batch; i++)
        {
            torch.Tensor one = program.Run([samples.narrow(0, i, 1), .. network.Parameters])[0];
            AssertClose(Autograd(one), SolverContext.Download(all[i])[1..], 1e-12);
        }
        AssertClose(
            Autograd(program.Run([samples, .. network.Parameters])[0].square()),
            [.. residuals.Squares([samples, .. network.Frozen()]).Gradients.SelectMany(SolverContext.Download)], 1e-12);
    }

    [Theory, MemberData(nameof(Names))]
    public void Vectors_AgreeWithTorch_OnSharedInputs_AndOnEveryShareOfABlock(string name)
    {
        using var scope = torch.NewDisposeScope();
        foreach ((Tensor m, Tensor s) in new[] { (Shared("m", 2, 3), Input("s")), (Input("m", 2, 3), Shared("s")) })
        {
            Tensor y = Cases[name](m, s);
            Tensor[] outputs = [y, y.Derivative(s), .. y.Sum().Gradient(m.IsBatched ? m : s)];
            using TorchProgram program = new([m, s], outputs, Backend.Host);
            foreach (int batch in new[] { 1, 8, 19 })
            {
                torch.Tensor[] inputs = [.. new[] { m, s }.Select(x => x.IsBatched
                    ? torch.tensor(Random(x.Size, 4 * x.Size)[..(batch * x.Size)]).reshape([batch, .. x.Shape])
                    : torch.tensor(Random(9, x.Size)[..x.Size]).reshape([.. x.Shape]))];
                AssertSameOnBoth(program, inputs);
            }
        }
    }

    [Fact]
    public void Vectors_AgreeWithTorch_OnProductsOfEveryWidth_AndAtExtremes()
    {
        using var scope = torch.NewDisposeScope();
        foreach (int width in new[] { 1, 7, 8, 13, 16 })
        {
            (Tensor x, Tensor w) = (Input("x", 2, 3, 5), Shared("w", 5, width));
            Tensor y = x.MatMul(w), own = x.Transpose().MatMul(y);
            Tensor band = Matrix(width, 21, (i, j) => Math.Abs(i - j) < 2 ? i + 0.5 * j : 0);
            Tensor[] outputs =
            [
                y.MatMul(w.Transpose()), w.Transpose().MatMul(x[0].Transpose()), own, x.MatMul(w * w), y.MatMul(band),
            ];
            using TorchProgram products = new([x, w], outputs, Backend.Host);
            AssertSameOnBoth(
                products,
                torch.tensor(Random(1, 60)).reshape(2 * Batch, 2, 3, 5),
                torch.tensor(Random(2, width)).reshape(width, 5).t());
        }

        (Tensor z, Tensor none) = (Input("z"), Input("none", 0));
        using TorchProgram empty = new([z, none], [(none * z).Sum() + z, Concat(0, none, Stack(z))], Backend.Host);
        AssertSameOnBoth(empty, torch.tensor(Random(1, 1)), torch.zeros(Batch, 0, torch.ScalarType.Float64));

        Tensor[] ofZ =
        [
            Exp(z), Log(z), Sqrt(z), Tanh(z), Sigmoid(z), Pow(z, 3), Pow(z, -0.5), Max(z, 0), Min(0, z),
            Floor(Pow(2, z)),
        ];
        using TorchProgram functions = new([z], ofZ, Backend.Host);
        double[] extremes =
        [
            double.NaN, double.NegativeInfinity, -800, -1, 0, 1e-310, 1e-9, 1, 3, 30, 800, 1e300,
            double.PositiveInfinity,
        ];
        AssertSameOnBoth(functions, torch.tensor(extremes));
        foreach (double alone in extremes) AssertSameOnBoth(functions, torch.tensor(new[] { alone }));
    }

    [Fact]
    public void Operators_GiveTheExpectedNumbers()
    {
        Tensor m = Input("m", 2, 3);
        double[] Run(Tensor output) => OnOnnx([m], output, [[1, 2, 3, 4, 5, 6]]);
        Assert.Equal([5, 7, 9], Run(m.Sum(0)));
        Assert.Equal([3, 6], Run(m.Largest(-1)));
        Assert.Equal([14, 32], Run(m.MatMul(m[0])));
        AssertClose([1, 0, -1, 0, 1, 2], Run(m.Slice(1, ..2).Solve(m)), 1e-14);
        Assert.Equal([1, 4, 2, 5, 3, 6], Run(m.Transpose()));
        Assert.Equal([3, 1, 4, 6], Run(m.Take(Constant([2, 0, -5, 9], 2, 2))));
        Assert.Equal([2, 4, 5, 10], Run(m.Scatter(Vector(1, 0, 1), 2)));
        Assert.Equal([11, 12, 13, 24, 25, 26], Run(m + Constant([10, 20], 2, 1)));
        Assert.Equal([11, 12, 13, 21, 22, 23], (Vector(1, 2, 3) + Constant([10, 20], 2, 1)).Values);
    }

    [Theory, MemberData(nameof(Names))]
    public void Trace_HoldsNothingThatOlderRuntimesFuse(string name)
    {
        (Tensor m, Tensor s) = (Input("m", 2, 3), Input("s"));
        var graph = OnnxTracer.Trace("test", [m, s], [("y", Cases[name](m, s))], []).Graph;
        Assert.DoesNotContain(graph.Node, node => node.OpType is "Sigmoid" or "Transpose" or "Cos" || node.Name == "");
        Assert.Distinct(graph.Node.Select(node => node.Name));
    }

    [Fact]
    public void Sigmoid_OnOnnxRuntime_KeepsItsTails()
    {
        Tensor x = Input("x");
        double[] values = OnOnnx([x], Sigmoid(x), [[-800, -100, 800, double.NaN]]);
        Assert.Equal(0, values[0], 1e-300);
        Assert.Equal(1, values[1] / Math.Exp(-100), 1e-14);
        Assert.Equal([1, double.NaN], values[2..]);
    }

    [Fact]
    public void Take_AtNaN_StaysInBounds()
    {
        Tensor position = Input("position"), taken = Vector(3, 5).Take(position);
        Assert.Contains(OnOnnx([position], taken, [[double.NaN]])[0], new[] { 3.0, 5 });
        Assert.Contains(OnTorch([position], taken, [[double.NaN]])[0], new[] { 3.0, 5 });
    }

    [Fact]
    public void Gradient_AtATie_IsShared()
    {
        Tensor x = Input("x");
        Tensor kinked = Max(0, x) + 2 * Max(x, 0) + 4 * Min(0, x);
        Assert.Equal([4, 3.5, 3], OnTorch([x], kinked.Gradient(x)[0], [[-1, 0, 1]]));
    }

    [Fact]
    public void Derivative_OfHeldTensor_IsZero()
    {
        Tensor x = Input("x"), held = (x * x).Alias();
        Assert.Equal([9], OnTorch([x], (held * x).Derivative([(x, 1), (held, 0)]), [[3]]));
    }

    [Fact]
    public void TorchProgram_PassesGradientsToWeights()
    {
        using var scope = torch.NewDisposeScope();
        (Tensor x, Tensor weight) = (Input("x"), Shared("weight"));
        using TorchProgram program = new([x, weight], [Sin(weight * x).Derivative(x)], Backend.Host);
        torch.Tensor value = torch.tensor(2.0, requires_grad: true);
        program.Run(torch.tensor(new[] { 3.0 }), value)[0].sum().backward();
        Assert.Equal(Math.Cos(6) - 6 * Math.Sin(6), value.grad.ToDouble(), 12);
    }

    [Fact]
    public void Schedule_RepeatedExpression_IsComputedOnce()
    {
        Tensor x = Input("x");
        Assert.Single(new Schedule([x], [Exp(2 * x) + Exp(2 * x.Alias())]).Steps, step => step.Node.Op == Op.Exp);
    }

    [Fact]
    public void Shapes_ThatDoNotMatch_AreNamed()
    {
        static string Refusal(Func<object> build) => Assert.Throws<ArgumentException>(build).Message;
        Assert.Contains("[2, 3] and [2]", Refusal(() => Input("m", 2, 3) + Vector(1, 2)));
        Assert.Contains("[2] and [3]", Refusal(() => Input("a", 2, 1, 1).MatMul(Zeros(3, 1, 1))));
        Assert.Contains("'y'", Refusal(() => new Schedule([Input("x")], [Input("y")])));
    }

    [Theory]
    [InlineData(new int[0], new[] { 2, 3 })]
    [InlineData(new[] { 2, 1, 3 }, new[] { 2, 2, 4, 3 })]
    [InlineData(new[] { 1, 3, 1 }, new[] { 2, 3, 2 })]
    [InlineData(new[] { 1, 1 }, new[] { 2, 0 })]
    public void Broadcast_OfAConstant_AgreesWithTorch(int[] from, int[] to)
    {
        using var scope = torch.NewDisposeScope();
        double[] values = [.. Enumerable.Range(1, Zeros(from).Size).Select(i => (double)i)];
        torch.Tensor expanded = torch.tensor(values).reshape([.. from]).expand([.. to]).flatten();
        double[] expected = [.. Enumerable.Range(0, Zeros(to).Size).Select(i => expanded[i].ToDouble())];
        Assert.Equal(expected, Constant(values, from).Broadcast(to).ToArray());
    }

    [Fact]
    public void ToArray_OfAConstant_CopiesItsEntriesByRows()
    {
        Tensor table = Matrix(2, 3, (i, j) => 10 * i + j) + 1;
        table.ToArray()[0] = -1;
        Assert.Equal([1, 2, 3, 11, 12, 13], table.ToArray());
    }

    [Fact]
    public void ToArray_OfWhatVaries_Throws()
    {
        Assert.Contains("x [2]", Assert.Throws<InvalidOperationException>(Input("x", 2).ToArray).Message);
        Assert.Throws<InvalidOperationException>(Input("x").Alias(typical: 1).ToArray);
    }

    internal static double[] OnTorch(Tensor[] inputs, Tensor output, double[][] values)
    {
        using var scope = torch.NewDisposeScope();
        using TorchProgram program = new(inputs, [output], Backend.Host);
        return AssertSameOnBoth(
            program, [.. inputs.Zip(values, (input, numbers) => torch.tensor(numbers).reshape([-1, .. input.Shape]))]);
    }

    // The outputs in vector registers, once they are seen to be those of Torch's own operations.
    private static double[] AssertSameOnBoth(TorchProgram program, params torch.Tensor[] inputs)
    {
        double[] outputs = [.. program.Run(inputs).SelectMany(SolverContext.Download)];
        double[] onTorch = [.. program.RunOnTorch(inputs).SelectMany(SolverContext.Download)];
        AssertClose(onTorch, outputs, 1e-12, mayBeUndefined: true);
        return outputs;
    }

    private static double[] OnOnnx(Tensor[] inputs, Tensor output, double[][] values)
    {
        using Graph graph = new("test", OnnxTracer.Trace("test", inputs, [("y", output)], []).ToByteArray());
        using GraphRun run = new(graph, values[0].Length / inputs[0].Size);
        foreach ((Tensor input, double[] numbers) in inputs.Zip(values)) numbers.CopyTo(run[input.Name], 0);
        run.Run();
        return run["y"];
    }

    private static double[] Random(int seed, int size) =>
        [.. Enumerable.Range(0, Batch * size).Select(i => 0.5 + 2 * new RandomKey(seed, Purpose.Training)[i].Uniform)];

    private static void AssertClose(double[] expected, double[] actual, double tolerance, bool mayBeUndefined = false)
    {
        Assert.Equal(expected.Length, actual.Length);
        foreach ((double want, double got) in expected.Zip(actual))
        {
            Assert.True(
                double.IsFinite(want)
                    ? Math.Abs(want - got) <= tolerance * (1 + Math.Abs(want))
                    : mayBeUndefined && want.Equals(got),
                $"{got} is not {want}");
        }
    }
}
