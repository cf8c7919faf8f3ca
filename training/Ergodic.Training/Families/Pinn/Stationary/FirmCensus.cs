using Ergodic.Export;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>Computes an industry's <see cref="FirmTable"/> from the networks as they stand.</summary>
internal sealed class FirmCensus : IDisposable
{
    private const int Chunk = 4096, Probes = 128;

    private readonly PinnModel model;
    private readonly SolverContext context;
    private readonly Tensor[] inputs = [Tensor.Input("x"), Tensor.Input("z")], fields;
    private TorchProgram? program;

    public FirmCensus(PinnExpressions solved, SolverContext context)
    {
        (model, this.context) = (solved.Model, context);
        Local local = solved.At(inputs);
        fields =
        [
            local.Stay, local.Entry, local.Motion[0].Drift, local.Motion[1].Drift, Tensor.Square(local.Motion[1].Volatility),
            model.Industry!.IsNeural ? NeuralDensity.At(model, solved.Trial, inputs, local) : 0,
        ];
    }

    /// <summary>A stand-in for before any firm stays: a mass of one, spread evenly.</summary>
    public FirmTable Placeholder()
    {
        double[] x = Even(model.States[0].Low, model.States[0].High, FirmTable.Side);
        double[] z = Even(model.States[1].Low, model.States[1].High, FirmTable.Side);
        double[] flat = [.. Enumerable.Repeat(1 / ((x[^1] - x[0]) * (z[^1] - z[0])), FirmTable.Side * FirmTable.Side)];
        return FirmTable.Gather(x, z, flat, flat);
    }

    /// <summary>Names the other inputs that the fields depend on, once every network exists.</summary>
    public void Compile(IEnumerable<Tensor> shared) => program = new([.. inputs, .. shared], fields, context.Backend);

    /// <summary>The firms on a grid that is some times finer than the table, or null if they have no stationary mass.</summary>
    /// <param name="shared">The values of those other inputs.</param>
    /// <param name="fineness">The cells in each direction within one of the table's.</param>
    /// <param name="like">A table whose cells to keep, so that a small difference is not lost in that of the grids.</param>
    public FirmTable? Take(torch.Tensor[] shared, int fineness, FirmTable? like = null)
    {
        if ((like is null ? Edges(shared) : (like.EdgesX, like.EdgesZ)) is not var (coarseX, coarseZ)) return null;
        (double[] x, double[] z) = (Refined(coarseX, fineness), Refined(coarseZ, fineness));
        double[][] at = Evaluate(x, z, shared);
        double[] staying = [.. at[1].Zip(at[0], (entry, stay) => stay > 0 ? entry : 0)];
        FirmTable? Gathered(double[]? density) => density?.Sum() is > 0 and < double.PositiveInfinity && staying.Sum() > 0
            ? FirmTable.Gather(x, z, density, staying)
            : null;
        FirmTable? volumes = Gathered(new FiniteVolumes(x, z, new(at[0], at[1], at[2], at[3], at[4])).Solve());
        if (!model.Industry!.IsNeural) return volumes;

        // A network's residuals say little of its error, which builds up over the firms' long lives.
        if (Gathered(at[5]) is not { } learned) return null;
        double? gap = volumes?.Masses.Zip(learned.Masses, (a, b) => Math.Abs(a - b)).Sum() / volumes?.Masses.Sum();
        return learned with { Gap = gap ?? 1 };
    }

    public void Dispose() => program?.Dispose();

    // The grid covers only where firms stay. Those that enter get two fifths of its columns, and the rest widen steadily.
    // The last is thin, for the firms that stop at the wall.
    private (double[] X, double[] Z)? Edges(torch.Tensor[] shared)
    {
        (State first, State second, double ends) = (model.States[0], model.States[1], model.Industry!.EntryEnds);
        double[] x = [.. Even(first.Low, ends, Probes / 2)[..^1], .. Even(ends, first.High, Probes / 2)];
        double[] z = Even(second.Low, second.High, Probes), stay = Evaluate(x, z, shared)[0];
        int[] inside = [.. Enumerable.Range(0, stay.Length).Where(cell => stay[cell] > 0)];
        if (inside.Length == 0 || inside[0] / Probes >= Probes / 2) return null;
        double left = x[Math.Max(inside[0] / Probes - 1, 0)], bottom = z[Math.Max(inside.Min(cell => cell % Probes) - 2, 0)];

        const int Entering = FirmTable.Side * 2 / 5, Others = FirmTable.Side - Entering - 1;
        double offset = (first.High - ends) / 30, growth = Math.Log(1 + 30 * 0.998);
        return (
            [
                .. Even(left, ends, Entering)[..^1], .. Even(0, growth, Others).Select(t => ends + offset * (Math.Exp(t) - 1)),
                first.High,
            ],
            Even(bottom, second.High, FirmTable.Side));
    }

    private double[][] Evaluate(double[] x, double[] z, torch.Tensor[] shared)
    {
        int rows = z.Length - 1, cells = (x.Length - 1) * rows;
        double[][] values = [.. fields.Select(_ => new double[cells])];
        context.ForEach((cells + Chunk - 1) / Chunk, job =>
        {
            int[] own = [.. Enumerable.Range(job * Chunk, Math.Min(Chunk, cells - job * Chunk))];
            torch.Tensor[] outputs = program!.Run([
                context.Upload([.. own.Select(cell => (x[cell / rows] + x[cell / rows + 1]) / 2)], own.Length),
                context.Upload([.. own.Select(cell => (z[cell % rows] + z[cell % rows + 1]) / 2)], own.Length), .. shared]);
            foreach ((torch.Tensor output, double[] all) in outputs.Zip(values)) SolverContext.Download(output).CopyTo(all, own[0]);
        });
        return values;
    }

    private static double[] Even(double low, double high, int cells) =>
        [.. Enumerable.Range(0, cells + 1).Select(i => low + (high - low) * i / cells)];

    private static double[] Refined(double[] edges, int fineness) =>
        [.. edges.Zip(edges.Skip(1)).SelectMany(cell => Even(cell.First, cell.Second, fineness)[..^1]), edges[^1]];
}
