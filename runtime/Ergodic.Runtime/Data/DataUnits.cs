namespace Ergodic.Runtime;

/// <summary>Which unit of a panel each row of some data belongs to.</summary>
/// <param name="Columns">The columns that identify a unit together. With none, there is one unit.</param>
/// <param name="Labels">For each row, what tells its unit from the others.</param>
internal sealed record DataUnits(string[] Columns, string[] Labels)
{
    /// <summary>Stands for a column that numbers the rows, which makes each a unit that is seen once.</summary>
    public const string EachRow = "row";

    private const int MostColumnsTried = 20;

    // A few dates that repeat are a slip in one series, and not a sign of cross-sections.
    private const double ShareInOneSeries = 0.8;

    // Our own panels have the first two, which need no warning.
    private static readonly string[] OurNames = [DatasetIndex.EconomyColumn, DatasetIndex.AgentColumn];
    private static readonly string[] UsualNames = [.. OurNames, "id", "unit"];

    /// <summary>What was assumed in finding them.</summary>
    public string[] Warnings { get; private init; } = [];

    /// <summary>The columns that the user named, or else those that have a usual name and no gaps.</summary>
    public static DataUnits Find(DataFile file, DataChoices choices, string[] free) => In(
        file,
        choices.Unit ??
        [
            .. from name in UsualNames
               from column in free
               where DataFile.Key(column) == DataFile.Key(name) && file.First(column) != ""
               where !file.Texts(column).Any(NumberText.IsPlaceholder)
               select column,
        ]);

    /// <summary>Decides, now that the dates are known, whether columns that were found by name are units.</summary>
    /// <param name="file">The data.</param>
    /// <param name="dates">Its dates.</param>
    /// <param name="free">The columns that have no other use.</param>
    /// <param name="mayBeCrossSection">Whether rows without dates may each be an agent.</param>
    public DataUnits Confirmed(DataFile file, DataDates dates, string[] free, bool mayBeCrossSection)
    {
        if (Labels.Distinct().Count() == 1 || Columns.All(OurNames.Contains)) return this;
        string stated = $"unit = {DataChoices.Written(Columns)}";
        if (Columns.FirstOrDefault(column => file.Texts(column).Distinct().Count() == file.RowCount) is not { } counter)
        {
            return Warning($"{file.Header}: {string.Join(" with ", Columns)} was taken for the units of a panel. "
                + $"To state that, write {stated} {DataChoices.InTheFile}.");
        }

        DataUnits rest = In(file, [.. Columns.Where(column => column != counter)]);
        bool datesTellRowsApart = dates.Columns.Length > 0
            ? rest.Labels.Zip(dates.Values).Distinct().Count() >= ShareInOneSeries * file.RowCount
            : !mayBeCrossSection;
        if (datesTellRowsApart)
        {
            return rest.Warning($"{file.Header}: column {Excerpt.Quote(counter)} only numbers the rows, and was not "
                + $"taken for units. To state that, write unit = {DataChoices.Written(rest.Columns)} "
                + $"{DataChoices.InTheFile}.");
        }
        if (rest.Candidate(file, dates, free) is { } better)
        {
            throw new InputException($"{file.Header}: column {Excerpt.Quote(counter)} differs in every row, but "
                + $"{Excerpt.Quote(better)} could be the units of a panel. Write "
                + $"unit = {DataChoices.Written([.. rest.Columns, better])} {DataChoices.InTheFile}, "
                + $"or {stated} if no unit is seen twice.");
        }
        return Warning($"{file.Header}: column {Excerpt.Quote(counter)} differs in every row, so each row was taken "
            + $"for a unit that is seen once. To state that, write {stated} {DataChoices.InTheFile}.");
    }

    /// <summary>A further column whose labels recur, but never at one date of one of these units, or null.</summary>
    public string? Candidate(DataFile file, DataDates dates, string[] free) => free
        .Take(dates.Columns.Length > 0 ? MostColumnsTried : 0)
        .Where(column => file.First(column) is { Length: > 0 } first && !NumberText.IsFraction(first))
        .FirstOrDefault(column => file.Texts(column) is var labels
            && 1.5 * labels.Distinct().Count() <= labels.Length
            && !dates.Repeat([.. Labels.Zip(labels, (known, label) => $"{known}\n{label}")]));

    /// <summary>Each unit's rows, in order of time.</summary>
    public int[][] Rows(DataDates dates) =>
    [
        .. Enumerable.Range(0, Labels.Length)
            .GroupBy(row => Labels[row])
            .OrderBy(rows => rows.Key, StringComparer.Ordinal)
            .Select(rows => rows.OrderBy(row => dates.Values[row]).ToArray()),
    ];

    private static DataUnits In(DataFile file, string[] columns)
    {
        if (columns is [EachRow] && file.Find(EachRow) is null)
            return new(columns, [.. Enumerable.Range(0, file.RowCount).Select(row => $"{row}")]);
        string[][] labels = [.. columns.Select(file.Labels)];
        return new(
            [.. columns.Select(name => file.Find(name)!)],
            [.. Enumerable.Range(0, file.RowCount).Select(row => string.Join('\n', labels.Select(x => x[row])))]);
    }

    private DataUnits Warning(string warning) => this with { Warnings = [warning] };
}
