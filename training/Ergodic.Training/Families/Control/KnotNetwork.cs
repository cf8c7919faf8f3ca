using Ergodic.Export;
using Ergodic.Runtime;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// A perceptron with a set of weights at each of some periods, the knots, and interpolated ones between. Its output layer starts
/// at zero, and sees the inputs and a constant too. A knot's weights are one vector, which ends with that layer.
/// </summary>
internal sealed class KnotNetwork
{
    private readonly Func<Tensor, Tensor> activation;
    private readonly int[] widths;

    public KnotNetwork(int inputs, int[] hidden, int outputs, Func<Tensor, Tensor> activation, int knots, int periods)
    {
        (this.activation, widths, Outputs) = (activation, [inputs, .. hidden], outputs);
        BasisSize = 1 + inputs + hidden.LastOrDefault();
        HiddenSize = widths.Zip(hidden, (from, to) => (from + 1) * to).Sum();

        // Knots crowd towards both ends, where policies change fastest.
        Knots = knots >= periods ? [.. Enumerable.Range(0, periods)] : [.. Enumerable.Range(0, knots).Select(k =>
        {
            double share = k / Math.Max(knots - 1.0, 1), bent = share - 0.9 * Math.Sin(2 * Math.PI * share) / (2 * Math.PI);
            return (int)Math.Round(bent * (periods - 1));
        }).Distinct()];
    }

    public int[] Knots { get; }

    public int Outputs { get; }

    public int BasisSize { get; }

    /// <summary>The weights of one knot before its output layer.</summary>
    public int HiddenSize { get; }

    /// <summary>All weights of one knot.</summary>
    public int Size => HiddenSize + BasisSize * Outputs;

    /// <summary>The knot at or before a period, and the share of the next one.</summary>
    public (int Knot, double Share) Place(int period)
    {
        int knot = Array.FindLastIndex(Knots, at => at <= period);
        return (knot, knot == Knots.Length - 1 ? 0 : (double)(period - Knots[knot]) / (Knots[knot + 1] - Knots[knot]));
    }

    /// <summary>The knots that a period draws on, with their shares.</summary>
    public (int Knot, double Share)[] Shares(int period) =>
        Place(period) is (int knot, > 0 and double share) ? [(knot, 1 - share), (knot + 1, share)] : [(Place(period).Knot, 1)];

    /// <summary>First weights for every knot, all alike.</summary>
    public double[][] Initial(RandomKey key)
    {
        IEnumerable<double> reach = widths.Zip(widths.Skip(1))
            .SelectMany(x => Enumerable.Repeat(Math.Sqrt(2.0 / x.First), (x.First + 1) * x.Second));
        double[] own = [.. reach.Select((size, i) => size * (2 * key[i].Uniform - 1)), .. new double[BasisSize * Outputs]];
        return [.. Knots.Select(_ => own.ToArray())];
    }

    /// <summary>Where each layer's matrix starts among a knot's weights, and its shape. Its first row is the bias.</summary>
    public (int Start, int Rows, int Columns)[] Layers =>
    [
        .. widths[1..].Select((width, i) =>
            (widths.Zip(widths[1..(i + 1)], (from, to) => (from + 1) * to).Sum(), widths[i] + 1, width)),
        (HiddenSize, BasisSize, Outputs),
    ];

    /// <summary>One period's weights as the layers' matrices.</summary>
    public Tensor[] Matrices(Tensor weights) =>
        [.. Layers.Select(x => weights.Slice(0, x.Start..(x.Start + x.Rows * x.Columns)).Reshape(x.Rows, x.Columns))];

    /// <summary>What the output layer sees, and what it gives, with one period's matrices.</summary>
    public (Tensor Basis, Tensor Output) Apply(Tensor features, Tensor[] matrices) =>
        Apply(features, (x, layer) => x.MatMul(matrices[layer]));

    /// <summary>The same in a graph where each sample has its own period, which need not be whole.</summary>
    public Tensor Apply(Tensor features, double[][] weights, Tensor period)
    {
        Tensor place = Vector([.. Enumerable.Range(0, Knots[^1] + 1).Select(at => Place(at).Knot + Place(at).Share)])
            .Interpolate(period);
        Tensor below = Floor(place);
        return Apply(features, (x, layer) =>
        {
            (int start, _, int outputs) = Layers[layer];
            int size = x.Size * outputs;
            if (weights.All(own => own.AsSpan(start, size).SequenceEqual(weights[0].AsSpan(start, size))))
                return x.MatMul(Constant(weights[0][start..(start + size)], x.Size, outputs));

            // Looking a row's weights up is slow for each number, and multiplying by every knot's is slow for each knot.
            if (Knots.Length > 25 && size < 500)
            {
                Tensor all = Vector([.. weights.Append(weights[^1]).SelectMany(own => own[start..(start + size)])]);
                Tensor first = below * size + Vector([.. Enumerable.Range(0, size).Select(i => (double)i)]);
                Tensor own = all.Take(first) * (1 + below - place) + all.Take(first + size) * (place - below);
                return x.MatMul(own.Reshape(x.Size, outputs));
            }
            Tensor every = Matrix(
                x.Size, Knots.Length * outputs, (i, j) => weights[j / outputs][start + i * outputs + j % outputs]);
            Tensor shares = Max(1 - Abs(place - Vector([.. Knots.Select((_, k) => (double)k)])), 0);
            return shares.MatMul(x.MatMul(every).Reshape(Knots.Length, outputs));
        }).Output;
    }

    private (Tensor Basis, Tensor Output) Apply(Tensor features, Func<Tensor, int, Tensor> layer)
    {
        Tensor x = features;
        for (int i = 0; i < widths.Length - 1; i++) x = activation(layer(Concat(0, Vector(1), x), i));
        Tensor basis = widths.Length == 1 ? Concat(0, Vector(1), features) : Concat(0, Vector(1), features, x);
        return (basis, layer(basis, widths.Length - 1));
    }
}
