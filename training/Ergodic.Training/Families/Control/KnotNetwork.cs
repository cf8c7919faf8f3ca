using Ergodic.Export;
using Ergodic.Runtime;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// A multilayer perceptron whose weights are a linear spline in time: it has a set of weights at each of some periods,
/// the knots, and interpolates between them. Its output layer is linear in a basis of a constant, the inputs themselves
/// (a skip connection) and the last hidden layer. A knot's weights are one vector, which ends with that layer.
/// </summary>
internal sealed class KnotNetwork
{
    // From 0 for evenly spaced knots to 1. At 0.9 the gaps at the ends are a tenth of the mean gap.
    private const double Crowding = 0.9;

    // In a graph, looking up weights costs time for each weight, and multiplying by every knot's costs time for each
    // knot. The first is faster with more knots than this, and a smaller layer than this.
    private const int ManyKnots = 25, SmallLayer = 500;

    private readonly Func<Tensor, Tensor> activation;
    private readonly KnotLayer[] hiddenLayers;

    public KnotNetwork(int inputs, int[] hidden, int outputs, Func<Tensor, Tensor> activation, int knots, int periods)
    {
        this.activation = activation;
        Outputs = outputs;
        BasisSize = 1 + inputs + hidden.LastOrDefault();
        Knots = knots >= periods ? [.. Enumerable.Range(0, periods)] : CrowdedKnots(knots, periods);

        hiddenLayers = new KnotLayer[hidden.Length];
        for (int i = 0; i < hidden.Length; i++)
        {
            int layerInputs = i == 0 ? inputs : hidden[i - 1];
            hiddenLayers[i] = new(Start: HiddenSize, Rows: 1 + layerInputs, Columns: hidden[i]);
            HiddenSize += hiddenLayers[i].Size;
        }
        Layers = [.. hiddenLayers, new(Start: HiddenSize, Rows: BasisSize, Columns: outputs)];
    }

    /// <summary>The period of each knot.</summary>
    public int[] Knots { get; }

    /// <summary>The hidden layers, and then the output layer.</summary>
    public KnotLayer[] Layers { get; }

    public int Outputs { get; }

    public int BasisSize { get; }

    /// <summary>The count of one knot's weights before its output layer.</summary>
    public int HiddenSize { get; }

    /// <summary>The count of all of one knot's weights.</summary>
    public int Size => HiddenSize + BasisSize * Outputs;

    /// <summary>The knot at or before a period, and how far the period is towards the next knot.</summary>
    public (int Knot, double ShareOfNext) Locate(int period)
    {
        int knot = Array.FindLastIndex(Knots, knotPeriod => knotPeriod <= period);
        if (knot == Knots.Length - 1) return (knot, 0);
        return (knot, (double)(period - Knots[knot]) / (Knots[knot + 1] - Knots[knot]));
    }

    /// <summary>The one or two knots from which a period's weights are interpolated, with their shares.</summary>
    public (int Knot, double Share)[] Neighbours(int period)
    {
        (int knot, double shareOfNext) = Locate(period);
        return shareOfNext > 0 ? [(knot, 1 - shareOfNext), (knot + 1, shareOfNext)] : [(knot, 1)];
    }

    /// <summary>First weights, alike at every knot: uniform in hidden layers, and zero in the output layer.</summary>
    public double[][] Initial(RandomKey key)
    {
        var weights = new double[Size];
        foreach (KnotLayer layer in hiddenLayers)
        {
            int fanIn = layer.Rows - 1;
            double bound = Math.Sqrt(2.0 / fanIn);
            for (int i = layer.Start; i < layer.End; i++) weights[i] = bound * (2 * key[i].Uniform - 1);
        }
        return [.. Knots.Select(_ => weights.ToArray())];
    }

    /// <summary>One period's weights as the layers' matrices.</summary>
    public Tensor[] Matrices(Tensor weights) =>
        [.. Layers.Select(layer => weights.Slice(0, layer.Start..layer.End).Reshape(layer.Rows, layer.Columns))];

    /// <summary>The network with one period's matrices, which all samples share.</summary>
    public (Tensor Basis, Tensor Outputs) Apply(Tensor features, Tensor[] matrices) =>
        Forward(features, (inputs, layer) => inputs.MatMul(matrices[layer]));

    /// <summary>The network for a graph, where each sample has its own period, which need not be whole.</summary>
    public Tensor Apply(Tensor features, double[][] knotWeights, Tensor period)
    {
        // A position of 2.25 is a quarter of the way from knot 2 to knot 3.
        double[] positions = [.. Enumerable.Range(0, Knots[^1] + 1).Select(Locate).Select(x => x.Knot + x.ShareOfNext)];
        Tensor position = Vector(positions).Interpolate(period);

        Tensor Multiply(Tensor inputs, int index)
        {
            KnotLayer layer = Layers[index];
            double[][] matrices = [.. knotWeights.Select(weights => weights[layer.Start..layer.End])];
            if (matrices.All(matrix => matrix.AsSpan().SequenceEqual(matrices[0])))
                return inputs.MatMul(Constant(matrices[0], layer.Rows, layer.Columns));
            return Knots.Length > ManyKnots && layer.Size < SmallLayer
                ? inputs.MatMul(InterpolatedMatrix(layer, matrices, position))
                : InterpolatedProduct(inputs, layer, matrices, position);
        }
        return Forward(features, Multiply).Outputs;
    }

    // Knots crowd towards both ends, where policies change fastest.
    private static int[] CrowdedKnots(int knots, int periods)
    {
        int PeriodOf(int knot)
        {
            double even = knot / Math.Max(knots - 1.0, 1);
            double crowded = even - Crowding * Math.Sin(2 * Math.PI * even) / (2 * Math.PI);
            return (int)Math.Round(crowded * (periods - 1));
        }
        return [.. Enumerable.Range(0, knots).Select(PeriodOf).Distinct()];
    }

    // Looks up the two neighbouring matrices in a table, where the last is repeated so that it too has a next one.
    private static Tensor InterpolatedMatrix(KnotLayer layer, double[][] matrices, Tensor position)
    {
        Tensor table = Vector([.. matrices.Append(matrices[^1]).SelectMany(matrix => matrix)]);
        Tensor knot = Floor(position);
        Tensor entries = knot * layer.Size + Counting(layer.Size);
        Tensor earlier = table.Take(entries), later = table.Take(entries + layer.Size);
        return (earlier * (1 + knot - position) + later * (position - knot)).Reshape(layer.Rows, layer.Columns);
    }

    // Multiplies by every knot's matrix, and then weights the products by hat functions.
    private static Tensor InterpolatedProduct(Tensor inputs, KnotLayer layer, double[][] matrices, Tensor position)
    {
        (int knots, int width) = (matrices.Length, layer.Columns);
        Tensor sideBySide = Matrix(
            layer.Rows, knots * width, (row, column) => matrices[column / width][row * width + column % width]);
        Tensor hats = Max(1 - Abs(position - Counting(knots)), 0);
        return hats.MatMul(inputs.MatMul(sideBySide).Reshape(knots, width));
    }

    private static Tensor Counting(int count) => Vector([.. Enumerable.Range(0, count).Select(i => (double)i)]);

    private (Tensor Basis, Tensor Outputs) Forward(Tensor features, Func<Tensor, int, Tensor> timesLayer)
    {
        Tensor one = Vector(1);
        Tensor activations = features;
        for (int layer = 0; layer < hiddenLayers.Length; layer++)
            activations = activation(timesLayer(Concat(0, one, activations), layer));
        Tensor basis = hiddenLayers.Length == 0 ? Concat(0, one, features) : Concat(0, one, features, activations);
        return (basis, timesLayer(basis, hiddenLayers.Length));
    }
}
