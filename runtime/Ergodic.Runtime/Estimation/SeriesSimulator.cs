namespace Ergodic.Runtime;

/// <summary>
/// Simulates some series in memory at many trials of the parameters, with common random numbers: an economy meets the
/// same shocks in each trial, so that moments are smooth in the parameters.
/// </summary>
internal sealed class SeriesSimulator
{
    private const long MostNumbers = 200_000_000;

    // Small graphs run best on many rows at once. One that holds a distribution fills the cache with fewer.
    private const int RowsInBatch = 128, RowsInBatchWithDistribution = 16;

    // Trials run together until they fill about this many batches, for the threads to share.
    private const int BatchesAtOnce = 16;

    private readonly Bundle bundle;
    private readonly Manifest manifest;
    private readonly Plan plan;
    private readonly SeriesChoice[] series;
    private readonly Workers workers;
    private readonly DomainCounter domain;

    // Where the step graph has each series, or null for one of the agents' own.
    private readonly (string Variable, int Entry)?[] places;

    /// <summary>The plan's last date only closes the period before it.</summary>
    public SeriesSimulator(Bundle bundle, Plan plan, SeriesChoice[] series, Workers workers)
    {
        this.bundle = bundle;
        this.plan = plan;
        this.series = series;
        this.workers = workers;
        manifest = bundle.Manifest;
        domain = new(manifest);

        Dictionary<string, (string Variable, int Entry)?> aggregates = [];
        foreach (string variable in manifest.Observables)
        {
            foreach ((int entry, string column) in manifest.Columns(variable).Index())
                aggregates.Add(column, (variable, entry));
        }
        places = [.. series.Select(x => aggregates.GetValueOrDefault(x.Model))];
        if (NumbersInTrial > MostNumbers)
        {
            throw new InputException(
                $"That simulation is over {MostNumbers:N0} numbers. Lower --economies, or use fewer units or dates.");
        }
    }

    public Plan Plan => plan;

    /// <summary>How many dates, in all runs so far, were outside the trained domain, if any were.</summary>
    public IEnumerable<string> Warnings => domain.Report().Warnings("simulated dates, over all trials,");

    // An economy without agents has one stand-in, who holds its aggregates.
    private int AgentsKept => Math.Max(plan.Agents, 1);

    private double NumbersInTrial => (double)plan.Economies * AgentsKept * plan.Dates * series.Length;

    /// <summary>The agents' own variables that can be series.</summary>
    public static string[] OfAgents(Manifest manifest) => manifest.Agents is { } agents
        ? [agents.State, agents.Type, .. agents.Observables]
        : [.. manifest.Individuals?.Observables ?? []];

    /// <summary>
    /// For each trial of the parameters, what a function makes of its series by economy, agent, series and date.
    /// </summary>
    public T[] Run<T>(IReadOnlyList<IReadOnlyDictionary<string, double>> trials, Func<double[][][][], T> reduce)
    {
        // Agents need their economy to themselves.
        int mostRows = plan.Agents > 0 ? 1 : manifest.Agents is null ? RowsInBatch : RowsInBatchWithDistribution;
        double trialsThatFit = Math.Min(BatchesAtOnce * mostRows / plan.Economies, MostNumbers / NumbersInTrial);

        List<T> results = [];
        foreach (var together in trials.Chunk((int)Math.Clamp(trialsThatFit, 1, trials.Count)))
        {
            // A path is one economy in one trial. Two or more paths make at least two batches.
            Start[] starts = [.. together.Select(trial => new Start(bundle, values: trial))];
            var paths = new double[together.Length * plan.Economies][][][];
            int rows = Math.Min(mostRows, (paths.Length + 1) / 2);
            workers.ForEach((paths.Length + rows - 1) / rows, (batch, stop) =>
            {
                int first = (int)batch * rows;
                SimulateBatch(starts, paths, first, Math.Min(rows, paths.Length - first), stop);
            });
            results.AddRange(paths.Chunk(plan.Economies).Select(reduce));
        }
        return [.. results];
    }

    private void SimulateBatch(Start[] starts, double[][][][] paths, int first, int count, CancellationToken stop)
    {
        using Economies economies = new(bundle, count);
        for (int row = 0; row < count; row++)
        {
            economies.Step.Fill(row, starts[TrialOf(row)].State);
            paths[first + row] = [.. Enumerable.Range(0, AgentsKept).Select(_ => EmptySeries())];
        }
        Block firstEconomy = new(Index: 0, First: EconomyOf(0), Count: 1);
        Block[] agentBlocks = plan.Agents > 0 ? [new(Index: 0, First: 0, plan.Agents)] : [];
        using IPanel? agents = IPanel.For(bundle, plan, starts[TrialOf(0)], firstEconomy, agentBlocks, economies.Step);

        ColumnBuffers agentValues = new();
        DomainCounter counted = new(manifest);
        bool agentsHaveFlows = series.Where((_, i) => places[i] is null).Any(x => x.Flow);
        RandomKey shocks = new(plan.Seed, Purpose.Estimation);
        for (long step = 0, last = plan.Steps, burnIn = plan.BurnInSteps; step <= last; step++)
        {
            stop.ThrowIfCancellationRequested();
            for (int row = 0; row < count; row++) economies.Draw(row, shocks[EconomyOf(row)][step]);
            economies.Evaluate(plan.Dt);
            agents?.Evaluate(step, records: step >= burnIn);
            if (step >= burnIn)
            {
                (long date, long stepInDate) = Math.DivRem(step - burnIn, plan.StepsPerDate);
                bool startsPeriod = stepInDate == 0;
                if (startsPeriod || agentsHaveFlows) agents?.Record(agentValues, part: 0, row: 0, t: 0);
                for (int row = 0; row < count; row++)
                {
                    if (startsPeriod) counted.Count(row, economies.Step);
                    Record(paths[first + row], economies.Step, row, agentValues, date, startsPeriod);
                }
            }
            agents?.Advance(step);
            economies.Advance();
        }
        lock (domain) domain.Add(counted);
        for (int row = 0; row < count; row++) TakeLogarithms(paths[first + row]);

        int TrialOf(int row) => (first + row) / plan.Economies;
        int EconomyOf(int row) => (first + row) % plan.Economies;
        double[][] EmptySeries() => [.. series.Select(_ => new double[plan.Dates - 1])];
    }

    // A stock is read at the start of each period. A flow is averaged over it by the trapezoid rule, which splits a
    // period's first step between it and the one before, unless the step is the model's own period.
    private void Record(
        double[][][] economy, GraphRun step, int row, ColumnBuffers agentValues, long date, bool startsPeriod)
    {
        for (int i = 0; i < series.Length; i++)
        {
            bool isFlow = series[i].Flow;
            if (!isFlow && !startsPeriod) continue;
            bool isSplit = isFlow && startsPeriod && manifest.Horizon is null;
            double weight = isFlow ? (isSplit ? 0.5 : 1) / plan.StepsPerDate : 1;

            double[]? ofAgents = places[i] is null ? agentValues.Numbers(series[i].Model) : null;
            double aggregate = places[i] is var (variable, entry) ? step[variable, row][entry] : 0;
            for (int agent = 0; agent < economy.Length; agent++)
            {
                double[] byDate = economy[agent][i];
                double contribution = weight * (ofAgents?[agent] ?? aggregate);
                if (date < byDate.Length) byDate[date] += contribution;
                if (isSplit && date > 0) byDate[date - 1] += contribution;
            }
        }
    }

    private void TakeLogarithms(double[][][] economy)
    {
        foreach (double[] byDate in economy.SelectMany(agent => agent.Where((_, i) => series[i].Log)))
            for (int date = 0; date < byDate.Length; date++) byDate[date] = Math.Log(byDate[date]);
    }

    /// <summary>Holds the agents' columns at the latest step that was recorded.</summary>
    private sealed class ColumnBuffers : IColumnSink
    {
        private readonly Dictionary<string, Array> columns = [];

        public Span<T> Next<T>(string column, int rows)
        {
            if (!columns.TryGetValue(column, out Array? values)) columns[column] = values = new T[rows];
            return (T[])values;
        }

        public double[] Numbers(string column) =>
            columns[column] as double[] ?? Array.ConvertAll((int[])columns[column], x => (double)x);
    }
}
