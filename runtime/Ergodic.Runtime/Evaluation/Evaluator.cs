namespace Ergodic.Runtime;

/// <summary>A bundle's outputs at some points.</summary>
/// <param name="Table">One row a point: the inputs, then the outputs of the policy, value and volatility graphs.</param>
/// <param name="Domain">How many points lay outside the trained domain.</param>
/// <param name="Warnings">That, and anything else that a user should hear, in words.</param>
public sealed record Evaluation(Table Table, DomainReport Domain, IReadOnlyList<string> Warnings);

/// <summary>Runs the policy, value and volatility graphs over a table of points.</summary>
internal static class Evaluator
{
    private const int BatchSize = 64;

    public static Evaluation Evaluate(Bundle bundle, Table points, Table? sample = null)
    {
        Start start = new(bundle, sample);
        Manifest manifest = bundle.Manifest;
        if (start.Individuals is not null)
            throw new InputException($"The functions of {manifest.Model} do not depend on a distribution. Leave out --start.");
        Graph[] graphs = [.. bundle.PointGraphs];
        string[] inputs = [.. graphs.SelectMany(graph => graph.Inputs).Distinct().Where(name => name != Ports.Distribution)];
        Dictionary<string, IReadOnlyList<double>> given = Given(manifest, points, inputs);
        bool oneEconomy = !manifest.States.Concat(manifest.Ranged).SelectMany(manifest.Columns).Any(given.ContainsKey);

        (string Name, int Graph, string[] Columns)[] variables =
            [.. inputs.Concat(graphs.SelectMany(graph => graph.Outputs)).Distinct().Select(name =>
                (name, Array.FindIndex(graphs, graph => graph.Inputs.Concat(graph.Outputs).Contains(name)),
                    manifest.Columns(name).ToArray()))];
        Dictionary<string, double[]> columns =
            variables.SelectMany(x => x.Columns).ToDictionary(name => name, _ => new double[points.RowCount]);

        // The step graph is run as well, for the summaries that the trained domain is stated in.
        int batch = Math.Clamp(points.RowCount, 1, BatchSize);
        GraphRun[] runs =
            [.. graphs.Select(graph => new GraphRun(graph, batch)), new(bundle[BundleFiles.Step], oneEconomy ? 1 : batch)];
        DomainCounter domain = new(manifest);
        try
        {
            foreach (GraphRun run in runs) run.Fill(start.State);
            Array.Fill(runs[^1][Ports.StepLength], manifest.Step);
            for (int first = 0; first < points.RowCount; first += batch)
            {
                int rows = Math.Min(batch, points.RowCount - first);
                for (int row = 0; row < rows && manifest.Ranged.Any(given.ContainsKey); row++)
                {
                    Dictionary<string, double[]> defaults = DefaultsAt(bundle, given, first + row);
                    if (start.IsSampled) defaults.Remove(Ports.Distribution);
                    foreach (GraphRun run in runs) run.Fill(row, defaults);
                }
                foreach (GraphRun run in oneEconomy && first > 0 ? runs[..^1] : runs)
                {
                    foreach ((string name, _, string[] names) in variables.Where(x => run.Inputs.Contains(x.Name)))
                    {
                        for (int i = 0; i < names.Length; i++)
                        {
                            for (int row = 0; row < rows && given.TryGetValue(names[i], out var values); row++)
                                run[name, row][i] = values[first + row];
                        }
                    }
                    run.Run();
                }
                for (int row = 0; row < rows; row++)
                {
                    domain.Count(row, runs);
                    foreach ((string name, int graph, string[] names) in variables)
                        for (int i = 0; i < names.Length; i++) columns[names[i]][first + row] = runs[graph][name, row][i];
                }
            }
        }
        finally
        {
            foreach (GraphRun run in runs) run.Dispose();
        }

        DomainReport report = domain.Report();
        List<string> warnings = [.. start.Warnings, .. report.Warnings("points")];
        if (columns.Where(x => !Array.TrueForAll(x.Value, double.IsFinite)).Select(x => x.Key).ToArray() is [_, ..] broken)
            warnings.Add($"The model has no answer at some of these states: {Excerpt.List(broken)} came out as NaN or infinite.");
        return new(new Table(columns.Select(x => (x.Key, x.Value))), report, warnings);
    }

    // Inputs that are left out take the default state of the row's own parameters, or of the nearest that were trained.
    private static Dictionary<string, double[]> DefaultsAt(
        Bundle bundle, Dictionary<string, IReadOnlyList<double>> given, int row)
    {
        Manifest manifest = bundle.Manifest;
        double Nearest(string name) => Math.Clamp(given[name][row], manifest.InRange(name, 0), manifest.InRange(name, 1));
        return new Start(bundle, values: manifest.Ranged.Where(given.ContainsKey).ToDictionary(name => name, Nearest)).State;
    }

    private static Dictionary<string, IReadOnlyList<double>> Given(Manifest manifest, Table points, string[] inputs)
    {
        IReadOnlyDictionary<string, string> matches = points.Match([.. inputs.SelectMany(manifest.Columns)]);
        foreach (string input in inputs)
            foreach (string column in manifest.Columns(input).Where(matches.ContainsKey))
                manifest.Variables[input].CheckColumn(points, matches[column]);
        return matches.ToDictionary(match => match.Key, match => points[match.Value]);
    }
}
