namespace Ergodic.Runtime;

/// <summary>A user's time series or panel, read as the series and the moments that their choices define.</summary>
internal sealed class ObservedData
{
    // Standard errors need this many dates of some unit, or this many units.
    private const int LeastDates = 8, LeastUnits = 16;

    private readonly MissingValues missing;
    private readonly List<string> warnings = [];

    /// <param name="path">The data.</param>
    /// <param name="choices">What the user stated.</param>
    /// <param name="manifest">The model, whose variables the series are.</param>
    /// <param name="every">The years between dates, if the user gave them.</param>
    public ObservedData(string path, DataChoices choices, Manifest manifest, double? every)
    {
        if (every is not (null or (> 0 and < double.PositiveInfinity)))
            throw new InputException($"--every must be above 0, not {every}.");
        Choices = choices;
        SeriesMatcher matcher = new(manifest, choices);
        File = DataFile.ReadData(path, [.. matcher.LikelyColumns], choices.Time ?? DataDates.UsualNames, choices.Sheet);
        missing = new(File, choices.Missing);
        (Series, Moments) = matcher.Match(File);
        WeightColumn = choices.Weight is [string name] ? File.Find(name) ?? name : null;

        (Dates, Units) = FindDatesAndUnits();
        int[][] rowsByUnit = Units.Rows(Dates);
        Timetable.RefuseRepeats(File, Dates, rowsByUnit, AdviceOnRepeats);
        double[][] columns = [.. Series.Select(x => Scaled(x.Choice))];
        double[]? weights = WeightColumn is null ? null : Weights(WeightColumn);
        bool IsObserved(int row) => columns.Any(column => !double.IsNaN(column[row]));
        rowsByUnit = [.. rowsByUnit.Where(rows => rows.Any(IsObserved))];
        EconomyColumn = Free.FirstOrDefault(column => IsEconomy(column) && File.First(column) != "");
        string[]? economies = EconomyColumn is null ? null : File.Labels(EconomyColumn);
        string EconomyOf(int[] rows) => economies?[rows[0]] ?? "";
        if (!UnitsAreAgents)
        {
            RepeatedSeries repeated = new(File, Dates, [.. Series.Select(x => x.Choice.Name)], columns);
            rowsByUnit = repeated.Once(rowsByUnit, EconomyOf, isWeighted: weights is not null);
            warnings.AddRange(repeated.Warnings);
        }
        if (rowsByUnit.Length < LeastUnits && rowsByUnit.All(rows => rows.Count(IsObserved) < LeastDates))
        {
            throw new InputException(
                $"{File.Header}: the data are too few for standard errors. At least {LeastDates} dates are needed.");
        }

        Timetable = new(File, Dates, rowsByUnit, every);
        if (choices.Moments is null && rowsByUnit.All(rows => rows.Length == 1))
            Moments = [.. Moments.Where(moment => moment.Statistic is not Autocorrelation)];
        Economies = [.. rowsByUnit.Select(EconomyOf)];
        Raw = [.. Timetable.Rows.Select(rows => columns.Select(column => ByDate(column, rows, double.NaN)).ToArray())];
        Sample = new(
            [.. Raw.Select(unit => Series.Zip(unit, Transformed).ToArray())],
            Timetable.Every,
            weights is null ? null : [.. Timetable.Rows.Select(rows => ByDate(weights, rows, absent: 0))]);
    }

    public DataFile File { get; }

    public DataChoices Choices { get; }

    public MatchedSeries[] Series { get; }

    public SeriesMoment[] Moments { get; }

    public DataDates Dates { get; }

    public DataUnits Units { get; }

    public string? WeightColumn { get; }

    public Timetable Timetable { get; }

    /// <summary>For each unit that is an agent, the label of its economy.</summary>
    public string[] Economies { get; }

    /// <summary>
    /// By unit, series and date, before any logarithm or filter. It is NaN where nothing is observed.
    /// </summary>
    public double[][][] Raw { get; }

    /// <summary>The series whose moments are matched.</summary>
    public Observations Sample { get; }

    /// <summary>The units are agents if any series is an agent's own, and otherwise separate economies.</summary>
    public bool UnitsAreAgents => Series.Any(series => series.IsAgents);

    public string[] Unused => [.. Free.Except(Dates.Columns).Except(Units.Columns).Where(x => x != EconomyColumn)];

    /// <summary>What had to be assumed, and how to state it.</summary>
    public IEnumerable<string> Warnings =>
    [
        .. File.Warnings, .. Dates.Warnings, .. Units.Warnings, .. Timetable.Warnings, .. missing.Warnings, .. warnings,
    ];

    private string? EconomyColumn { get; }

    // The columns that hold neither a series nor the weights.
    private string[] Free =>
    [
        .. File.Names.Except(Series.SelectMany(x => new[] { x.Choice.Column, x.Choice.Per })
            .Append(WeightColumn).OfType<string>().Select(File.Find).OfType<string>()),
    ];

    private static bool IsEconomy(string column) => DataFile.Key(column) == DataFile.Key(DatasetIndex.EconomyColumn);

    private static double[] ByDate(double[] column, int[] rows, double absent) =>
        Array.ConvertAll(rows, row => row < 0 ? absent : column[row]);

    private (DataDates Dates, DataUnits Units) FindDatesAndUnits()
    {
        DataUnits units = DataUnits.Find(File, Choices, Free);
        string[] free = [.. Choices.Unit is null ? Free.Except(units.Columns) : Free];
        DataDates dates = DataDates.Find(File, Choices, free, units.Labels);
        if (Choices.Unit is not null) return (dates, units);

        // Units that were only a row number hid which dates repeat.
        DataUnits confirmed = units.Confirmed(File, dates, [.. free.Except(dates.Columns)], UnitsAreAgents);
        bool changed = confirmed.Columns.Length < units.Columns.Length;
        return (changed ? DataDates.Find(File, Choices, free, confirmed.Labels) : dates, confirmed);
    }

    private string AdviceOnRepeats()
    {
        if (Units.Candidate(File, Dates, Unused) is not { } column)
        {
            return $"Delete one row; or, {DataChoices.InTheFile}, name a panel's units as unit, or a year's and a "
                + $"quarter's columns as time. For cross-sections, write unit = \"{DataUnits.EachRow}\".";
        }
        return $"If column {Excerpt.Quote(column)} holds the units of a panel, write unit = "
            + $"{DataChoices.Written([.. Units.Columns, column])} {DataChoices.InTheFile}. If it numbers quarters or "
            + $"months, write time = {DataChoices.Written(Dates.Columns[0], column)}. If it names different series, "
            + "give each a column of its own.";
    }

    private double[] Scaled(SeriesChoice series)
    {
        double[] values = missing.Read(series.Column);
        double[]? divisors = series.Per is null ? null : missing.Read(series.Per);
        return [.. values.Select((raw, row) =>
        {
            double divisor = divisors?[row] ?? 1, value = raw / divisor * series.Scale + series.Shift;
            if (double.IsNaN(raw) || double.IsNaN(divisor)) return double.NaN;
            if (!double.IsFinite(value))
                throw File.Refusal(series.Per ?? series.Column)(row, $"{series.Name} would be {value} here.");
            return !series.Log || value > 0
                ? value
                : throw File.Refusal(series.Column)(row, $"{series.Name} is {value} here, and has no logarithm.");
        })];
    }

    private double[] Transformed(MatchedSeries series, double[] raw)
    {
        double years = series.IsGrowthRate && series.Choice.Annualised != true ? Timetable.Every : 1;
        return Transform.Chain(series.OfData, Array.ConvertAll(raw, value => value / years), Timetable.Every);
    }

    // A row whose weight is missing has none.
    private double[] Weights(string column)
    {
        double[] weights = Array.ConvertAll(missing.Read(column), weight => double.IsNaN(weight) ? 0 : weight);
        if (Array.FindIndex(weights, weight => weight < 0) is >= 0 and int row)
            throw File.Refusal(column)(row, $"a weight must be zero or more, not {weights[row]}.");
        double largest = weights.Max();
        return largest > 0
            ? Array.ConvertAll(weights, weight => weight / largest)
            : throw File.Refusal(column)(0, "every weight is zero or missing.");
    }
}
