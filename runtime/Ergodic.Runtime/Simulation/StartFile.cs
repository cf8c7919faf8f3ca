using static Ergodic.Runtime.DatasetIndex;

namespace Ergodic.Runtime;

/// <summary>Reads --start: a weighted sample, or the agents of one economy at one date of a panel of ours.</summary>
internal sealed class StartFile
{
    // This lets 0.083333 stand for a month.
    private const double SameDate = 1e-5;

    private readonly string path;
    private readonly List<string> warnings = [];

    /// <param name="path">A table in any format, a simulation's folder or its panel.</param>
    /// <param name="manifest">The model.</param>
    /// <param name="date">The date, by default the last.</param>
    /// <param name="economy">The economy, by default the first.</param>
    public StartFile(string path, Manifest manifest, double? date, int? economy)
    {
        bool isSimulation = File.Exists(Path.Combine(path, Layout.Marker));
        this.path = isSimulation ? Path.Combine(path, PanelFolder) : path;
        if (isSimulation && !Directory.Exists(this.path))
            throw new InputException($"{path} has no panel to start from. Simulate with --agents above 0.");
        (IReadOnlyList<string> names, IEnumerable<Rows> blocks, DataFile? file) = Open(this.path);

        // A panel's other columns follow from the states. Any further name may be a slip, and is refused later.
        IEnumerable<string> recorded = manifest.Agents?.Columns() ?? manifest.Individuals?.Observables ?? [];
        string[] keys = [EconomyColumn, AgentColumn, TimeColumn, DataFile.IndexColumn];
        string[] ignored = [.. keys, .. recorded.Except(WeightedSample.StatesOf(manifest))];
        string[] kept = [.. names.Where(name => !ignored.Contains(name))];

        double? chosenEconomy = Choose(names, blocks, EconomyColumn, economy, "--start-economy", values => values.Min);
        double? chosenDate = Choose(names, blocks, TimeColumn, date, "--start-date", values => values.Max);
        List<double>[] columns = [.. kept.Select(_ => new List<double>())];
        List<int> places = [];
        foreach (Rows block in blocks)
        {
            double[]? economies = chosenEconomy is null ? null : block.Column(EconomyColumn);
            double[]? dates = chosenDate is null ? null : block.Column(TimeColumn);
            int[] rows = [.. Enumerable.Range(0, block.Count)
                .Where(row => economies?[row] == chosenEconomy && dates?[row] == chosenDate)];
            if (rows.Length == 0) continue;
            places.AddRange(rows);
            foreach ((List<double> column, double[] values) in columns.Zip(kept.Select(block.Column)))
                column.AddRange(rows.Select(row => values[row]));
        }
        if (places.Count == 0)
            throw new InputException($"{this.path}: economy {chosenEconomy} has no rows at t = {chosenDate}.");
        Sample = new(
            kept.Zip(columns, (name, values) => (name, values.ToArray())), this.path, file?.Header ?? this.path,
            row => file?.Locate(places[row]) ?? $"{this.path}, agent {row}");
        if (chosenDate is not null) WarnOfOtherStates(manifest);
    }

    public Table Sample { get; }

    public IReadOnlyList<string> Warnings => warnings;

    // A panel of ours may be far over the limit on rows, so it is read a row group at a time.
    private static (IReadOnlyList<string> Names, IEnumerable<Rows> Blocks, DataFile? File) Open(string path)
    {
        ParquetPart[] parts =
            Directory.Exists(path) ? ParquetFiles.In(path) : ParquetFiles.IsParquet(path) ? [new(path, [])] : [];
        if (parts is [{ Partitions: [] } first, ..])
        {
            using ParquetInput part = new(first.Path);
            if (part.IsOurs) return ([.. part.Fields.Select(field => field.Name)], parts.SelectMany(RowGroups), null);
        }
        DataFile file = DataFile.Read(path);
        return (file.Names, [new(file.RowCount, file.Numbers)], file);
    }

    private static IEnumerable<Rows> RowGroups(ParquetPart part)
    {
        using ParquetInput file = new(part.Path);
        foreach (int group in Enumerable.Range(0, file.RowGroups))
        {
            yield return new(file.Rows(group), name =>
            {
                var values = new double[file.Rows(group)];
                file.Read(group, name, values);
                return values;
            });
        }
    }

    // The value of a column whose rows to keep, or null if there is no such column.
    private double? Choose(
        IReadOnlyList<string> names, IEnumerable<Rows> blocks, string column, double? wanted, string option,
        Func<SortedSet<double>, double> usual)
    {
        if (!names.Contains(column) && wanted is null) return null;
        if (!names.Contains(column)) throw new InputException($"{path} has no column {column}. Leave out {option}.");
        SortedSet<double> values = [];
        foreach (Rows block in blocks) values.UnionWith(block.Column(column).Distinct());
        string choices = Excerpt.List([.. values.Select(value => $"{value:G10}")]);
        if (wanted is double given)
        {
            double nearest = values.MinBy(value => Math.Abs(value - given));
            return Math.Abs(nearest - given) < SameDate
                ? nearest
                : throw new InputException($"{option} {given}: {path} has {column} = {choices}.");
        }
        if (values.Count > 1)
            warnings.Add(
                $"{path} has {column} = {choices}, and the start is at {usual(values):G10}. Choose with {option}.");
        return usual(values);
    }

    private void WarnOfOtherStates(Manifest manifest)
    {
        string[] others = [.. manifest.States.Where(state => state != Ports.Distribution).Concat(manifest.Ranged)
            .SelectMany(manifest.Columns)];
        if (manifest.Agents is null || others.Length == 0) return;
        warnings.Add($"--start gives the distribution alone. To go on from that date, give its {Excerpt.List(others)} "
            + "too: with --set, or as a column of the points.");
    }

    private sealed record Rows(int Count, Func<string, double[]> Column);
}
