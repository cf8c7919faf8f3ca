namespace Ergodic.Runtime;

/// <summary>
/// Simulates some series in memory at many values of the parameters. An economy meets the same shocks at each, so that moments
/// are smooth in the parameters.
/// </summary>
internal sealed class SeriesSimulator
{
    private const long MostNumbers = 200_000_000;

    private readonly Bundle bundle;
    private readonly Plan plan;
    private readonly SeriesChoice[] series;
    private readonly Workers workers;

    // Where the step graph has each series, or null for one of the agents' own.
    private readonly (string Variable, int Entry)?[] places;
    private readonly DomainCounter domain;

    /// <summary>The plan's last date only closes the period before it.</summary>
    public SeriesSimulator(Bundle bundle, Plan plan, SeriesChoice[] series, Workers workers)
    {
        (this.bundle, this.plan, this.series, this.workers, domain) = (bundle, plan, series, workers, new(bundle.Manifest));
        var columns = bundle.Manifest.Observables
            .SelectMany(name => bundle.Manifest.Columns(name).Select((column, i) => (column, name, i)))
            .ToDictionary(x => x.column, x => ((string, int)?)(x.name, x.i));
        places = [.. series.Select(x => columns.GetValueOrDefault(x.Model))];
        if (NumbersInTrial > MostNumbers)
        {
            throw new InputException(
                $"That simulation is over {MostNumbers:N0} numbers. Lower --economies, or use fewer units or dates.");
        }
    }

    public Plan Plan => plan;

    private double NumbersInTrial => (double)plan.Economies * Math.Max(plan.Agents, 1) * plan.Dates * series.Length;

    /// <summary>The agents' own variables that can be series.</summary>
    public static string[] OfAgents(Manifest manifest) => manifest.Agents is { } agents
        ? [agents.State, agents.Type, .. agents.Observables]
        : [.. manifest.Individuals?.Observables ?? []];

    /// <summary>
    /// For each trial of the parameters, what a function makes of its series by economy, agent, series and date.
    /// </summary>
    public T[] Run<T>(IReadOnlyList<IReadOnlyDictionary<string, double>> trials, Func<double[][][][], T> reduce)
    {
        // Small graphs run best on many rows at once, and agents need their economy to themselves.
        int rows = plan.Agents > 0 ? 1 : bundle.Manifest.Agents is null ? 128 : 16;
        int together = (int)Math.Clamp(Math.Min(16 * rows / plan.Economies, MostNumbers / NumbersInTrial), 1, trials.Count);
        return [.. trials.Chunk(together).SelectMany(some =>
        {
            Start[] starts = [.. some.Select(trial => new Start(bundle, values: trial))];
            var paths = new double[some.Length * plan.Economies][][][];
            int size = Math.Min(rows, (paths.Length + 1) / 2);
            workers.ForEach((paths.Length + size - 1) / size, (job, stop) => Follow(starts, paths, (int)job * size, size, stop));
            return paths.Chunk(plan.Economies).Select(reduce).ToArray();
        })];
    }

    /// <summary>How many steps, in all runs so far, were outside the trained domain.</summary>
    public DomainReport Domain() => domain.Report();

    private void Follow(Start[] starts, double[][][][] paths, int first, int count, CancellationToken stop)
    {
        count = Math.Min(count, paths.Length - first);
        using Economies economies = new(bundle, count);
        for (int row = 0; row < count; row++)
        {
            economies.Step.Fill(row, starts[(first + row) / plan.Economies].State);
            paths[first + row] = [.. Enumerable.Range(0, Math.Max(plan.Agents, 1))
                .Select(_ => series.Select(_ => new double[plan.Dates - 1]).ToArray())];
        }
        using IPanel? agents = IPanel.For(
            bundle, plan, starts[first / plan.Economies], new(0, first % plan.Economies, 1),
            plan.Agents > 0 ? [new(0, 0, plan.Agents)] : [], economies.Step);
        (ColumnBuffers seen, DomainCounter outside) = (new(), new(bundle.Manifest));
        bool agentsFlow = series.Where((_, i) => places[i] is null).Any(x => x.Flow);
        RandomKey shocks = new(plan.Seed, Purpose.Estimation);
        for (long step = 0, last = plan.Steps, burnIn = plan.BurnInSteps; step <= last; step++)
        {
            stop.ThrowIfCancellationRequested();
            for (int row = 0; row < count; row++) economies.Draw(row, shocks[(first + row) % plan.Economies][step]);
            economies.Evaluate(plan.Dt);
            agents?.Evaluate(step, records: step >= burnIn);
            if (step >= burnIn)
            {
                (long date, long within) = Math.DivRem(step - burnIn, plan.StepsPerDate);
                if (within == 0 || agentsFlow) agents?.Record(seen, 0, 0, t: 0);
                for (int row = 0; row < count; row++)
                {
                    if (within == 0) outside.Count(row, economies.Step);
                    Record(paths[first + row], economies.Step, row, seen, date, within);
                }
            }
            agents?.Advance(step);
            economies.Advance();
        }
        lock (domain) domain.Add(outside);
        IEnumerable<double[]> logged =
            paths[first..(first + count)].SelectMany(economy => economy.SelectMany(x => x.Where((_, i) => series[i].Log)));
        foreach (double[] values in logged)
            for (int date = 0; date < values.Length; date++) values[date] = Math.Log(values[date]);
    }

    // A flow is averaged by the trapezoid rule, unless the model's own period is the step.
    private void Record(double[][][] economy, GraphRun step, int row, ColumnBuffers seen, long date, long within)
    {
        for (int i = 0; i < series.Length; i++)
        {
            bool splits = series[i].Flow && within == 0 && bundle.Manifest.Horizon is null;
            double weight = series[i].Flow ? (splits ? 0.5 : 1) / plan.StepsPerDate : within == 0 ? 1 : 0;
            if (weight == 0) continue;
            double[]? own = places[i] is null ? seen.Numbers(series[i].Model) : null;
            double shared = places[i] is var (variable, entry) ? step[variable, row][entry] : 0;
            for (int agent = 0; agent < economy.Length; agent++)
            {
                (double[] values, double share) = (economy[agent][i], weight * (own?[agent] ?? shared));
                if (date < values.Length) values[date] += share;
                if (splits && date > 0) values[date - 1] += share;
            }
        }
    }

    private sealed class ColumnBuffers : IColumnSink
    {
        private readonly Dictionary<string, Array> columns = [];

        public Span<T> Next<T>(string column, int rows) =>
            (T[])(columns[column] = columns.GetValueOrDefault(column) ?? new T[rows]);

        public double[] Numbers(string column) =>
            columns[column] as double[] ?? Array.ConvertAll((int[])columns[column], x => (double)x);
    }
}
