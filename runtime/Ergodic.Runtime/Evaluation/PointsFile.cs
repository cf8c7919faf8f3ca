namespace Ergodic.Runtime;

/// <summary>The points of `eval`, and the columns of labels that it passes through.</summary>
internal sealed record PointsFile(Table Points, (string Name, string[] Cells)[] Labels)
{
    // A column of numbers under another name may be an input that was misspelled.
    private static readonly string[] UsualLabels =
        ["id", "label", "name", "case", DatasetIndex.EconomyColumn, DatasetIndex.AgentColumn];

    /// <param name="path">The file.</param>
    /// <param name="bundle">The model.</param>
    /// <param name="declared">Columns that the user says are labels.</param>
    public static PointsFile Read(string path, Bundle bundle, string[] declared)
    {
        string[] Columns(Func<Graph, IEnumerable<string>> ports) =>
            [.. bundle.PointGraphs.SelectMany(ports).Except([Ports.Distribution]).SelectMany(bundle.Manifest.Columns)];
        (string[] inputs, string[] outputs) = (Columns(graph => graph.Inputs), Columns(graph => graph.Outputs));
        CsvTableReader reader = new(path);
        if (declared.Except(reader.Names).FirstOrDefault() is { } absent)
            throw new InputException($"--label {absent}: {path} has {Excerpt.List(reader.Names)}.");

        int[] labels = [.. reader.Named.Where(IsLabel)];
        string place = $"{path}, line {reader.HeaderLine}";
        foreach (string name in labels.Select(field => reader.Names[field]))
        {
            if (Spelling.Matches(name, [.. inputs, .. outputs]) is [string same, ..])
                throw new InputException(
                    $"{place}: the labels in '{name}' have the name of the model's {same}. Rename them.");
        }
        if (labels.Length == reader.Named.Count)
            throw new InputException($"{place}: no column is one of the model's inputs, {Excerpt.List(inputs)}.");

        Table points = Table.Read(reader, leftOut: labels);
        points.Match(inputs, remedy: "Rename it, or pass it through with --label NAME.");
        return new(points, [.. labels.Select(field => (reader.Names[field], Cells(field).ToArray()))]);

        IEnumerable<string> Cells(int field) => reader.Rows().Select(row => row.Cells[field]);

        bool IsLabel(int field)
        {
            string name = reader.Names[field];
            if (declared.Contains(name)) return true;
            if (Spelling.Matches(name, inputs).Length > 0) return false;
            return UsualLabels.Contains(name, StringComparer.OrdinalIgnoreCase)
                || (Spelling.Nearest(name, inputs) is null && Cells(field).Any(IsWords));
        }
    }

    private static bool IsWords(string cell) =>
        !NumberText.IsPlaceholder(cell) && (NumberText.Parse(cell, '.') ?? NumberText.Parse(cell, ',')) is null;
}
