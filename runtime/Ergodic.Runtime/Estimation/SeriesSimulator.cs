namespace Ergodic.Runtime;

/// <summary>A variable to record. A flow is averaged over each period, and a stock is read at its start.</summary>
internal sealed record SimulatedSeries(string Variable, bool Flow = false);

/// <summary>The consecutive dates at which an agent, or an economy that has none, is recorded.</summary>
internal readonly record struct Window(int First, int Dates);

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
    private readonly SimulatedSeries[] series;
    private readonly Window[][] windows;
    private readonly Workers workers;
    private readonly DomainCounter domain;

    // Where the step graph has each series, or null for one of the agents' own.
    private readonly (string Variable, int Entry)?[] places;

    /// <param name="bundle">The model.</param>
    /// <param name="plan">The simulation of one trial.</param>
    /// <param name="series">What to record.</param>
    /// <param name="workers">The threads.</param>
    /// <param name="windows">
    /// By economy and agent, repeating after the last economy. By default they are all the dates but the last, which
    /// only closes the period before it.
    /// </param>
    public SeriesSimulator(
        Bundle bundle, Plan plan, SimulatedSeries[] series, Workers workers, Window[][]? windows = null)
    {
        if (plan.Dates > MostNumbers) throw TooLarge();
        this.windows =
            windows ?? [[.. Enumerable.Repeat(new Window(0, (int)plan.Dates - 1), Math.Max(plan.Agents, 1))]];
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
        places = [.. series.Select(x => aggregates.GetValueOrDefault(x.Variable))];
        if (plan.Economies * NumbersInEconomy > MostNumbers) throw TooLarge();
    }

    public Plan Plan => plan;

    /// <summary>How many dates, in all runs so far, were outside the trained domain, if any were.</summary>
    public IEnumerable<string> Warnings => domain.Report().Warnings("simulated dates, over all trials,");

    /// <summary>The most economies that are worth simulating at once, and that fit in memory.</summary>
    public int MostAtOnce => (int)Math.Min(BatchesAtOnce * MostRows, MostNumbers / NumbersInEconomy);

    // An economy without agents has one stand-in, who holds its aggregates.
    private double NumbersInEconomy =>
        series.Length * windows.Average(economy => economy.Sum(agent => agent.Dates + 1.0));

    private int MostRows => plan.Agents > 0
        ? Math.Clamp(Plan.MostAgentsInBlock / plan.Agents, 1, RowsInBatchWithDistribution)
        : manifest.Agents is null ? RowsInBatch : RowsInBatchWithDistribution;

    /// <summary>
    /// For each trial of the parameters, what a function makes of its series by economy, agent, series and date. A
    /// value that is not finite is <see cref="Transform.Undefined"/>.
    /// </summary>
    /// <param name="trials">The parameters.</param>
    /// <param name="reduce">The function.</param>
    /// <param name="others">The economies, if they are not the plan's.</param>
    public T[] Run<T>(
        IReadOnlyList<IReadOnlyDictionary<string, double>> trials, Func<double[][][][], T> reduce, Block? others = null)
    {
        Block economies = others ?? new(Index: 0, First: 0, plan.Economies);
        List<T> results = [];
        foreach (var together in trials.Chunk(Math.Max(MostAtOnce / economies.Count, 1)))
        {
            Start[] starts = [.. together.Select(trial => new Start(bundle, values: trial))];
            EconomyPath[][] byTrial = [.. starts.Select(start => Enumerable.Range(economies.First, economies.Count)
                .Select(economy => new EconomyPath(start, economy, windows[economy % windows.Length], series.Length))
                .ToArray())];

            // Two or more paths make at least two batches. Agents are drawn from their trial's start, so a batch with
            // agents holds one trial.
            int rows = Math.Min(MostRows, (together.Length * economies.Count + 1) / 2);
            EconomyPath[][] batches = plan.Agents > 0
                ? [.. byTrial.SelectMany(paths => paths.Chunk(rows))]
                : [.. byTrial.SelectMany(paths => paths).Chunk(rows)];
            workers.ForEach(batches.Length, (batch, stop) => SimulateBatch(batches[batch], stop));
            results.AddRange(byTrial.Select(paths => reduce([.. paths.Select(path => path.Values)])));
        }
        return [.. results];
    }

    private static InputException TooLarge() =>
        new($"That simulation is over {MostNumbers:N0} numbers. Lower --economies, or use fewer units or dates.");

    private void SimulateBatch(EconomyPath[] paths, CancellationToken stop)
    {
        using Economies economies = new(bundle, paths.Length);
        foreach ((int row, EconomyPath path) in paths.Index()) economies.Step.Fill(row, path.Start.State);
        Block block = new(Index: 0, paths[0].Economy, paths.Length);
        Block[] agentBlocks = plan.Agents > 0 ? [new(Index: 0, First: 0, plan.Agents)] : [];
        using IPanel? agents = IPanel.For(bundle, plan, paths[0].Start, block, agentBlocks, economies.Step);

        ColumnBuffers agentValues = new();
        DomainCounter counted = new(manifest);
        bool agentsHaveFlows = series.Where((_, i) => places[i] is null).Any(x => x.Flow);
        RandomKey shocks = new(plan.Seed, Purpose.Estimation);
        for (long step = 0, last = plan.Steps, burnIn = plan.BurnInSteps; step <= last; step++)
        {
            stop.ThrowIfCancellationRequested();
            for (int row = 0; row < paths.Length; row++) economies.Draw(row, shocks[paths[row].Economy][step]);
            economies.Evaluate(plan.Dt);
            agents?.Evaluate(step, records: step >= burnIn);
            if (step >= burnIn)
            {
                (long date, long stepInDate) = Math.DivRem(step - burnIn, plan.StepsPerDate);
                bool startsPeriod = stepInDate == 0;
                for (int row = 0; row < paths.Length; row++)
                {
                    if (startsPeriod || agentsHaveFlows) agents?.Record(agentValues, part: 0, row, t: 0);
                    if (startsPeriod) counted.Count(row, economies.Step);
                    Record(paths[row], economies.Step, row, agentValues, date, startsPeriod);
                }
            }
            agents?.Advance(step);
            economies.Advance();
        }
        lock (domain) domain.Add(counted);
    }

    // A stock is read at the start of each period. A flow is averaged over it by the trapezoid rule, which splits a
    // period's first step between it and the one before, unless the step is the model's own period.
    private void Record(
        EconomyPath path, GraphRun step, int row, ColumnBuffers agentValues, long date, bool startsPeriod)
    {
        for (int i = 0; i < series.Length; i++)
        {
            bool isFlow = series[i].Flow;
            if (!isFlow && !startsPeriod) continue;
            bool isSplit = isFlow && startsPeriod && manifest.Horizon is null;
            double weight = isFlow ? (isSplit ? 0.5 : 1) / plan.StepsPerDate : 1;

            double[]? ofAgents = places[i] is null ? agentValues.Numbers(series[i].Variable) : null;
            double aggregate = places[i] is var (variable, entry) ? step[variable, row][entry] : 0;
            for (int agent = 0; agent < path.Values.Length; agent++)
            {
                double contribution = weight * (ofAgents?[agent] ?? aggregate);
                path.Add(agent, i, date, contribution);
                if (isSplit) path.Add(agent, i, date - 1, contribution);
            }
        }
    }

    /// <summary>One economy in one trial.</summary>
    private sealed class EconomyPath(Start start, int economy, Window[] windows, int series)
    {
        public Start Start => start;

        public int Economy => economy;

        /// <summary>By agent, series, and date of the agent's window.</summary>
        public double[][][] Values { get; } =
            [.. windows.Select(window => Enumerable.Range(0, series).Select(_ => new double[window.Dates]).ToArray())];

        public void Add(int agent, int variable, long date, double amount)
        {
            long place = date - windows[agent].First;
            if (place < 0 || place >= windows[agent].Dates) return;
            Values[agent][variable][place] += double.IsFinite(amount) ? amount : Transform.Undefined;
        }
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
