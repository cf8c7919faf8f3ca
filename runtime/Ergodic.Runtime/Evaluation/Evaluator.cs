namespace Ergodic.Runtime;

/// <summary>Runs the policy, value and volatility graphs over a table of points, a batch at a time.</summary>
internal sealed class Evaluator
{
    private const int BatchSize = 64;

    private readonly Bundle bundle;
    private readonly Manifest manifest;
    private readonly Start start;
    private readonly Graph[] graphs;
    private readonly int pointCount;

    // The user's columns, under the model's names for them.
    private readonly Dictionary<string, IReadOnlyList<double>> given;

    // Every input and output, with the first graph that has it.
    private readonly (string Name, int Graph, string[] Columns)[] variables;
    private readonly Dictionary<string, double[]> results;
    private readonly DomainCounter domain;

    private Evaluator(Bundle bundle, Table points, Start start)
    {
        this.bundle = bundle;
        this.start = start;
        manifest = bundle.Manifest;
        graphs = [.. bundle.PointGraphs];
        pointCount = points.RowCount;
        domain = new(manifest);

        string[] inputs = [.. graphs.SelectMany(graph => graph.Inputs).Except([Ports.Distribution])];
        given = MatchColumns(points, inputs);
        IEnumerable<string> names = inputs.Union(graphs.SelectMany(graph => graph.Outputs));
        variables = [.. names.Select(name => (name, FirstGraphWith(name), manifest.Columns(name).ToArray()))];
        results = variables.SelectMany(x => x.Columns).ToDictionary(column => column, _ => new double[pointCount]);

        int FirstGraphWith(string name) =>
            Array.FindIndex(graphs, graph => graph.Inputs.Contains(name) || graph.Outputs.Contains(name));
    }

    /// <summary>Inputs that the points leave out take the default state, or the sample's distribution.</summary>
    public static Evaluation Evaluate(Bundle bundle, Table points, Table? sample = null)
    {
        Start start = new(bundle, sample);
        if (start.Individuals is not null)
        {
            throw new InputException(
                $"The functions of {bundle.Model} do not depend on a distribution. Leave out --start.");
        }
        Evaluator evaluator = new(bundle, points, start);
        evaluator.RunAllBatches();
        return evaluator.Conclude();
    }

    private Dictionary<string, IReadOnlyList<double>> MatchColumns(Table points, string[] inputs)
    {
        IReadOnlyDictionary<string, string> matches = points.Match([.. inputs.SelectMany(manifest.Columns)]);
        foreach (string input in inputs)
        {
            foreach (string column in manifest.Columns(input).Where(matches.ContainsKey))
                manifest.Variables[input].CheckColumn(points, matches[column]);
        }
        return matches.ToDictionary(match => match.Key, match => points[match.Value]);
    }

    private void RunAllBatches()
    {
        // The step graph runs as well, for the summaries that the trained domain is stated in. If the points give no
        // aggregate state or parameter, they share one economy, and one row of it serves them all.
        bool oneEconomy = !manifest.States.Concat(manifest.Ranged).SelectMany(manifest.Columns).Any(given.ContainsKey);
        int batch = Math.Clamp(pointCount, 1, BatchSize);
        GraphRun[] pointRuns = [.. graphs.Select(graph => new GraphRun(graph, batch))];
        GraphRun step = new(bundle[BundleFiles.Step], oneEconomy ? 1 : batch);
        GraphRun[] runs = [.. pointRuns, step];
        try
        {
            foreach (GraphRun run in runs) run.Fill(start.State);
            Array.Fill(step[Ports.StepLength], manifest.Step);
            for (int first = 0; first < pointCount; first += batch)
            {
                int rows = Math.Min(batch, pointCount - first);
                if (manifest.Ranged.Any(given.ContainsKey)) FillDefaults(runs, first, rows);
                foreach (GraphRun run in oneEconomy && first > 0 ? pointRuns : runs)
                {
                    FillGiven(run, first, rows);
                    run.Run();
                }
                Collect(runs, first, rows);
            }
        }
        finally
        {
            foreach (GraphRun run in runs) run.Dispose();
        }
    }

    // Each row takes the default state of its own parameters, or of the nearest that were trained.
    private void FillDefaults(GraphRun[] runs, int first, int rows)
    {
        for (int row = 0; row < rows; row++)
        {
            Dictionary<string, double> parameters = manifest.Ranged.Where(given.ContainsKey).ToDictionary(
                name => name,
                name => Math.Clamp(given[name][first + row], manifest.InRange(name, 0), manifest.InRange(name, 1)));
            Dictionary<string, double[]> defaults = new Start(bundle, values: parameters).State;
            if (start.IsSampled) defaults.Remove(Ports.Distribution);
            foreach (GraphRun run in runs) run.Fill(row, defaults);
        }
    }

    private void FillGiven(GraphRun run, int first, int rows)
    {
        foreach ((string name, _, string[] columns) in variables.Where(x => run.Inputs.Contains(x.Name)))
        {
            for (int entry = 0; entry < columns.Length; entry++)
            {
                if (!given.TryGetValue(columns[entry], out IReadOnlyList<double>? values)) continue;
                for (int row = 0; row < rows; row++) run[name, row][entry] = values[first + row];
            }
        }
    }

    private void Collect(GraphRun[] runs, int first, int rows)
    {
        for (int row = 0; row < rows; row++)
        {
            domain.Count(row, runs);
            foreach ((string name, int graph, string[] columns) in variables)
            {
                for (int entry = 0; entry < columns.Length; entry++)
                    results[columns[entry]][first + row] = runs[graph][name, row][entry];
            }
        }
    }

    private Evaluation Conclude()
    {
        DomainReport report = domain.Report();
        List<string> warnings = [.. start.Warnings, .. report.Warnings("points")];
        string[] notFinite = [.. results.Keys.Where(column => !Array.TrueForAll(results[column], double.IsFinite))];
        if (notFinite.Length > 0)
        {
            warnings.Add("The model has no answer at some of these states: "
                + $"{Excerpt.List(notFinite)} came out as NaN or infinite.");
        }
        return new(new Table(results.Select(column => (column.Key, column.Value))), report, warnings);
    }
}
