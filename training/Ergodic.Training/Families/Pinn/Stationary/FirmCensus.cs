using Ergodic.Export;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Computes an industry's <see cref="FirmTable"/> from the networks as they stand. It fits a grid to the region where
/// firms stay, evaluates the model at its cells, and solves the forward equation there by <see cref="FiniteVolumes"/>.
/// </summary>
internal sealed class FirmCensus : IDisposable
{
    private const int CellsPerJob = 4096;

    // The cells in each direction of the first, coarse look for where firms stay.
    private const int SurveySide = 128;

    private readonly State stateX, stateZ;
    private readonly Industry industry;
    private readonly PinnInputs inputs;
    private readonly NetworkSet networks;
    private readonly SolverContext context;
    private readonly OrderedDictionary<Field, Tensor> fields;
    private readonly TorchProgram program;

    public FirmCensus(PinnExpressions expressions, PinnInputs inputs, NetworkSet networks, SolverContext context)
    {
        (this.inputs, this.networks, this.context) = (inputs, networks, context);
        Tensor[] point = [Tensor.Input("x"), Tensor.Input("z")];
        Local local = expressions.At(point);

        PinnModel model = expressions.Model;
        (stateX, stateZ, industry) = (model.DriftingState, model.DiffusingState, model.Industry!);
        fields = new()
        {
            [Field.Stay] = local.Stay,
            [Field.Entry] = local.Entry,
            [Field.DriftX] = local[stateX].Drift,
            [Field.DriftZ] = local[stateZ].Drift,
            [Field.VarianceZ] = Tensor.Square(local[stateZ].Volatility),
            [Field.LearnedDensity] = industry.IsNeural ? NeuralDensity.At(model, expressions.Trial, point, local) : 0,
        };
        program = new([.. point, .. inputs.SharedSymbols, .. networks.Weights], fields.Values, context.Backend);
    }

    private enum Field { Stay, Entry, DriftX, DriftZ, VarianceZ, LearnedDensity }

    /// <summary>A stand-in for before any firm stays: a mass of one, spread evenly.</summary>
    public FirmTable Placeholder()
    {
        double[] x = FirmGrid.Even(stateX.Low, stateX.High, FirmTable.Side);
        double[] z = FirmGrid.Even(stateZ.Low, stateZ.High, FirmTable.Side);
        double area = (x[^1] - x[0]) * (z[^1] - z[0]);
        double[] flat = [.. Enumerable.Repeat(1 / area, FirmTable.Cells)];
        return FirmTable.Gather(new(x, z), density: flat, entry: flat);
    }

    /// <summary>The stationary firms, or null if they have no finite and positive mass.</summary>
    /// <param name="refinement">The cells of the solution, in each direction, within one of the table's.</param>
    /// <param name="like">A table whose cells to keep, so that a small change is not lost in that of the grid.</param>
    public FirmTable? Take(int refinement, FirmTable? like = null)
    {
        using var scope = torch.NewDisposeScope();
        torch.Tensor[] shared = [.. inputs.SharedValues(), .. networks.Parameters.Select(array => array.detach())];
        FirmGrid? coarse = like is null ? FitGrid(shared) : new(like.EdgesX, like.EdgesZ);
        if (coarse is null) return null;

        FirmGrid grid = coarse.Refined(refinement);
        Dictionary<Field, double[]> at = Evaluate(grid, shared);
        CellFields cells =
            new(at[Field.Stay], at[Field.Entry], at[Field.DriftX], at[Field.DriftZ], at[Field.VarianceZ]);
        double[] entrants = cells.EntrantsWhoStay();

        FirmTable? Tabulate(double[]? density)
        {
            bool hasMass = density?.Sum() is > 0 and < double.PositiveInfinity && entrants.Sum() > 0;
            return hasMass ? FirmTable.Gather(grid, density!, entrants) : null;
        }
        FirmTable? volumes = Tabulate(new FiniteVolumes(grid.X, grid.Z, cells).Solve());
        if (!industry.IsNeural) return volumes;

        // A network's residuals say little of its error, which builds up over the firms' long lives. So finite volumes
        // check it.
        if (Tabulate(at[Field.LearnedDensity]) is not { } learned) return null;
        return learned with { Gap = volumes is null ? 1 : learned.DistanceFrom(volumes) };
    }

    public void Dispose() => program.Dispose();

    // The table's grid, which covers only the region where firms stay. It is null if no entrant would.
    private FirmGrid? FitGrid(torch.Tensor[] shared)
    {
        // The grid reaches this many of the survey's cells beyond that region.
        const int MarginColumns = 1, MarginRows = 2;
        const int EntryColumns = SurveySide / 2;

        double[] amongEntrants = FirmGrid.Even(stateX.Low, industry.EntryEnds, EntryColumns);
        double[] beyondEntrants = FirmGrid.Even(industry.EntryEnds, stateX.High, SurveySide - EntryColumns);
        FirmGrid survey = new(
            X: [.. amongEntrants[..^1], .. beyondEntrants], Z: FirmGrid.Even(stateZ.Low, stateZ.High, SurveySide));

        double[] stay = Evaluate(survey, shared)[Field.Stay];
        int[] staying = [.. Enumerable.Range(0, survey.Cells).Where(cell => stay[cell] > 0)];
        if (staying.Length == 0) return null;
        int firstColumn = staying.Min(survey.Column), firstRow = staying.Min(survey.Row);
        if (firstColumn >= EntryColumns) return null;

        double leastX = survey.X[Math.Max(firstColumn - MarginColumns, 0)];
        double leastZ = survey.Z[Math.Max(firstRow - MarginRows, 0)];
        return new(ColumnEdges(leastX), FirmGrid.Even(leastZ, stateZ.High, FirmTable.Side));
    }

    // Two fifths of the columns lie evenly among the entrants. The next ones widen geometrically, to about Widening
    // times their first width, and cover nearly all the rest. The last is thin, for the firms that stop at the wall.
    private double[] ColumnEdges(double leastX)
    {
        const int EntryColumns = FirmTable.Side * 2 / 5, WideningColumns = FirmTable.Side - EntryColumns - 1;
        const double Widening = 30, Covered = 0.998;

        double[] amongEntrants = FirmGrid.Even(leastX, industry.EntryEnds, EntryColumns);
        double unit = (stateX.High - industry.EntryEnds) / Widening;
        IEnumerable<double> widening = FirmGrid.Even(0, Math.Log(1 + Widening * Covered), WideningColumns)
            .Select(exponent => industry.EntryEnds + unit * (Math.Exp(exponent) - 1));
        return [.. amongEntrants[..^1], .. widening, stateX.High];
    }

    // Each field at the centre of each cell.
    private Dictionary<Field, double[]> Evaluate(FirmGrid grid, torch.Tensor[] shared)
    {
        var values = fields.Keys.ToDictionary(field => field, _ => new double[grid.Cells]);
        int jobs = (grid.Cells + CellsPerJob - 1) / CellsPerJob;
        context.ForEach(jobs, job =>
        {
            int first = job * CellsPerJob, count = Math.Min(CellsPerJob, grid.Cells - first);
            IEnumerable<int> cells = Enumerable.Range(first, count);
            torch.Tensor x = context.Upload([.. cells.Select(grid.CentreX)], count);
            torch.Tensor z = context.Upload([.. cells.Select(grid.CentreZ)], count);
            foreach ((Field field, torch.Tensor output) in fields.Keys.Zip(program.Run([x, z, .. shared])))
                SolverContext.Download(output).CopyTo(values[field], first);
        });
        return values;
    }
}
