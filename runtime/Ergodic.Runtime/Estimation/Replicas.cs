namespace Ergodic.Runtime;

/// <summary>
/// Simulates samples that are observed as some data are: the same units at the same dates, with the same gaps, weights
/// and filters.
/// </summary>
/// <remarks>
/// Units that are interviewed in different months of their period are simulated on a finer grid of dates, of which each
/// takes every few.
/// </remarks>
internal sealed class Replicas
{
    // However many units the data have, they get this many replicas if --economies allows.
    private const int LeastReplicas = 4;

    private const int MostDatesInPeriod = 60;

    // A unit's first date is on the grid if it is within this share of a step from it.
    private const double OnGrid = 0.01;

    private readonly ObservedData data;
    private readonly Workers workers;
    private readonly SeriesSimulator simulator, coarse;
    private readonly List<string> assumptions = [];

    // The data's units that each economy of a replica stands for.
    private readonly int[][] unitsByEconomy;

    // The grid's dates in one period of the data, and the periods before a unit's first that the model's transforms
    // use.
    private readonly int stride, leadIn;

    public Replicas(Bundle bundle, EstimationSettings settings, ObservedData data, Workers workers)
    {
        (this.data, this.workers) = (data, workers);
        Manifest manifest = bundle.Manifest;
        double every = data.Timetable.Every;
        unitsByEconomy = UnitsByEconomy();
        Count = Math.Max(settings.Economies / unitsByEconomy.Length, Math.Min(settings.Economies, LeastReplicas));
        leadIn = data.Series.Max(series => series.OfModel.Sum(transform => transform.DatesLost(every)));

        bool startsAtOrigin =
            manifest.Horizon is not null || data.Choices.Origin is not null || data.Choices.OriginIsFirstDate;
        double[] starts = startsAtOrigin ? PeriodsFromOrigin() : PeriodsFromFirstDate();
        stride = Stride(starts);
        Window[] windows = [.. starts.Select(WindowOf)];

        // A flow needs its last period closed. A finite horizon may have no date to spare.
        bool endsOnLastDate = manifest.Horizon is not null && !data.Series.Any(series => series.Choice.Flow);
        int steps = Math.Max(windows.Max(window => window.First + window.Dates) - (endsOnLastDate ? 1 : 0), 1);
        double years = steps * every / stride;
        if (manifest.Horizon?.Periods * manifest.Step is double end && years > end * (1 + 1e-9))
        {
            throw new InputException($"The data, {data.Timetable.Span}, reach the model's t = {years:G6}, but "
                + $"{manifest.Model} ends at {end:G6}. Give the data's date of its t = 0 as origin "
                + $"{DataChoices.InTheFile}, or drop the later rows.");
        }

        Plan plan = Estimator.Planned(
            manifest,
            startsAtOrigin ? settings with { BurnIn = settings.BurnIn ?? 0 } : settings,
            economies: Count * unitsByEconomy.Length,
            agents: data.UnitsAreAgents ? unitsByEconomy.Max(units => units.Length) : 0,
            years,
            every / stride);
        SimulatedSeries[] recorded = [.. data.Series.Select(x => new SimulatedSeries(x.Variable, x.Choice.Flow))];
        Window[][] byEconomy = [.. unitsByEconomy.Select(Windows)];
        simulator = new(bundle, plan, recorded, workers, byEconomy);

        // A covariance needs many replicas and little accuracy, so they take the longest step that is certified.
        double longest = plan.Every / Math.Ceiling(plan.Every / manifest.LongestStep);
        bool keepsStep = settings.Dt is not null || manifest.Horizon is not null;
        coarse = new(bundle, keepsStep ? plan : plan with { Dt = longest }, recorded, workers, byEconomy);
        assumptions.AddRange(plan.Warnings(manifest));

        Window[] Windows(int[] units) => Array.ConvertAll(units, unit => windows[unit]);
    }

    /// <summary>The replicas of each trial.</summary>
    public int Count { get; }

    public IEnumerable<string> Assumptions => assumptions;

    /// <inheritdoc cref="SeriesSimulator.Warnings"/>
    public IEnumerable<string> Warnings => simulator.Warnings;

    /// <summary>By trial and replica, what a function makes of each. Every trial has the same shocks.</summary>
    public T[][] Run<T>(IReadOnlyList<IReadOnlyDictionary<string, double>> trials, Func<Observations, T> measure) =>
        simulator.Run(trials, economies => MeasureEach(economies, measure));

    /// <summary>The same for further replicas at one trial, which have other shocks.</summary>
    public T[] RunMore<T>(IReadOnlyDictionary<string, double> trial, int count, Func<Observations, T> measure)
    {
        int size = unitsByEconomy.Length;
        return [.. Enumerable.Range(Count, count).Chunk(Math.Max(coarse.MostAtOnce / size, 1)).SelectMany(replicas =>
        {
            Block block = new(Index: 0, replicas[0] * size, replicas.Length * size);
            return coarse.Run([trial], economies => MeasureEach(economies, measure), block)[0];
        })];
    }

    private int[][] UnitsByEconomy()
    {
        IEnumerable<int> units = Enumerable.Range(0, data.Raw.Length);
        if (!data.UnitsAreAgents) return [.. units.Chunk(1)];
        return [.. units.GroupBy(unit => data.Economies[unit]).Select(own => own.ToArray())];
    }

    // In a stationary model only the distance between dates matters, and none at all between separate economies.
    private double[] PeriodsFromFirstDate()
    {
        double first = data.Timetable.First;
        double Delay(int unit) => data.UnitsAreAgents ? data.Timetable.PeriodsFrom(first, unit) : 0;
        return [.. data.Raw.Select((_, unit) => leadIn + Delay(unit))];
    }

    private double[] PeriodsFromOrigin()
    {
        Timetable dates = data.Timetable;
        double? origin = data.Choices.Origin;

        // As a day stands for its quarter or year in the data, so it does here.
        double period = Math.Min(dates.Every, 1);
        if (origin is double day && dates.AreOnCalendar && Math.Abs(Math.IEEERemainder(dates.First, period)) < 1e-6)
            origin = Math.Floor(day / period + 1e-6) * period;
        string first = dates.Spell(dates.First);
        if (origin is null && !data.Choices.OriginIsFirstDate)
        {
            string otherwise = "or else give as origin the data's date at which the model starts.";
            if (dates.AreOnCalendar)
            {
                assumptions.Add("Each unit's first date was taken for the model's t = 0. To state that, write "
                    + $"origin = \"first\" {DataChoices.InTheFile}; {otherwise} If units start at different ages, "
                    + "name the column of ages as time.");
            }
            else
            {
                origin = 0;
                if (dates.First != 0)
                {
                    assumptions.Add($"The dates were taken for the model's own, so the data start at its date {first}. "
                        + $"To state that, write origin = 0 {DataChoices.InTheFile}; {otherwise}");
                }
            }
        }

        double[] starts = [.. data.Raw.Select((_, unit) => origin is double date ? dates.PeriodsFrom(date, unit) : 0)];
        if (starts.Min() > leadIn - OnGrid) return starts;
        throw new InputException(starts.Min() < -OnGrid
            ? $"The data start at {first}, before the model's t = 0. Give an earlier origin, or drop those rows."
            : $"The model's growth rates or filters need {leadIn} dates before the data's first, {first}, and it "
                + "starts later than that. Give an origin that is at least so many dates before the data.");
    }

    private int Stride(double[] starts)
    {
        if (starts.Max() * MostDatesInPeriod > int.MaxValue / 2)
            throw new InputException("The data's dates are too many periods apart, or from their origin. Check them.");
        double[] distinct = [.. starts.Distinct()];
        int found = Enumerable.Range(1, MostDatesInPeriod).FirstOrDefault(dates =>
            distinct.All(start => Math.Abs(start * dates - Math.Round(start * dates)) < OnGrid));
        return found > 0 ? found : throw new InputException(
            $"{data.File.Header}: the units' dates, and any origin, lie on no common grid of up to "
            + $"{MostDatesInPeriod} dates a period. Round them to months or quarters.");
    }

    private Window WindowOf(double start, int unit)
    {
        int periods = leadIn + data.Raw[unit][0].Length;
        bool hasFlow = data.Series.Any(series => series.Choice.Flow);
        return new((int)Math.Round((start - leadIn) * stride), (periods - 1) * stride + (hasFlow ? stride : 1));
    }

    // The simulation is by economy, agent, series and date.
    private T[] MeasureEach<T>(double[][][][] economies, Func<Observations, T> measure)
    {
        double[][][][][] replicas = [.. economies.Chunk(unitsByEconomy.Length)];
        var results = new T[replicas.Length];
        workers.ForEach(replicas.Length, (replica, _) =>
        {
            var units = new double[data.Raw.Length][][];
            foreach ((int[] own, double[][][] agents) in unitsByEconomy.Zip(replicas[replica]))
            {
                foreach ((int unit, double[][] series) in own.Zip(agents))
                    units[unit] =
                        [.. series.Select((values, i) => AsObserved(values, data.Series[i], data.Raw[unit][i]))];
            }
            results[replica] = measure(new(units, data.Sample.Every, data.Sample.Weights));
        });
        return results;
    }

    private double[] AsObserved(double[] onGrid, MatchedSeries series, double[] observed)
    {
        double every = data.Sample.Every;
        double[] byPeriod =
            stride == 1 ? onGrid : [.. onGrid.Chunk(stride).Select(x => series.Choice.Flow ? x.Average() : x[0])];

        // A filter that the data passed before they came saw only the dates that it needed.
        int lost = series.OfModel.Sum(transform => transform.DatesLost(every));
        double[] values = Transform.Chain(series.OfModel, byPeriod[(leadIn - lost)..], every);
        if (values.Any(double.IsInfinity)) return [.. observed.Select(_ => Transform.Undefined)];
        double[] withGaps = [.. observed.Select((datum, date) => double.IsNaN(datum) ? datum : values[lost + date])];
        return Transform.Chain(series.OfBoth, withGaps, every);
    }
}
