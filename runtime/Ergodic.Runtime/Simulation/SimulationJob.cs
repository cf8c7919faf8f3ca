namespace Ergodic.Runtime;

/// <summary>
/// A block of economies from start to end, with some blocks of their agents. Agents do not move their economy, so jobs
/// with other agents of the same economies compute the same path and need not wait for each other.
/// </summary>
internal sealed class SimulationJob : IDisposable
{
    private readonly Manifest manifest;
    private readonly Plan plan;
    private readonly Block block;
    private readonly Economies economies;
    private readonly Block[] agentBlocks;
    private readonly IPanel? agents;
    private readonly Workers team;
    private readonly (string Variable, string[] Columns)[] observables;

    public SimulationJob(Bundle bundle, Plan plan, Start start, Block block, Block[] agentBlocks, int threads = 1)
    {
        team = new(threads);
        (manifest, this.plan, this.block, this.agentBlocks) = (bundle.Manifest, plan, block, agentBlocks);
        Domain = new(manifest);
        economies = new(bundle, block.Count);
        economies.Step.Fill(start.State);
        observables = [.. manifest.Observables.Select(name => (name, manifest.Columns(name).ToArray()))];
        agents = IPanel.For(bundle, plan, start, block, agentBlocks, economies.Step, threads);
    }

    public DomainCounter Domain { get; }

    /// <summary>
    /// Runs to the end. It writes the aggregates if given a writer for them, and one part of the panel for each agent
    /// block.
    /// </summary>
    public void Run(PartWriter? aggregates, PartWriter[] panel, Action stepped)
    {
        RandomKey shocks = new(plan.Seed, Purpose.AggregateShock);
        long last = plan.Steps, burnIn = plan.BurnInSteps, perDate = plan.StepsPerDate;
        for (long step = 0; ; step++)
        {
            for (int row = 0; row < block.Count; row++)
                economies.Draw(row, plan.NoShocks ? null : shocks[block.First + row][step]);
            economies.Evaluate(plan.Dt);
            Domain.CountAll(economies.Step);
            RefuseNonFinite((step - burnIn) * plan.Dt);
            bool records = step >= burnIn && (step - burnIn) % perDate == 0;
            agents?.Evaluate(step, records);
            if (records)
            {
                double t = plan.Time((step - burnIn) / perDate);
                if (aggregates is not null) RecordAggregates(aggregates, t);
                if (panel.Length > 0) RecordAgents(panel, t);
            }
            stepped();
            if (step == last) return;

            agents?.Advance(step);
            economies.Advance();
        }
    }

    public void Dispose()
    {
        agents?.Dispose();
        economies.Dispose();
    }

    private void RecordAggregates(PartWriter writer, double t)
    {
        Span<int> numbers = writer.Next<int>(DatasetIndex.EconomyColumn, block.Count);
        for (int row = 0; row < block.Count; row++) numbers[row] = block.First + row;
        writer.Next<double>(DatasetIndex.TimeColumn, block.Count).Fill(t);
        foreach ((string variable, string[] columns) in observables)
        {
            double[] values = economies.Step[variable];
            for (int i = 0; i < columns.Length; i++)
            {
                Span<double> column = writer.Next<double>(columns[i], block.Count);
                for (int row = 0; row < block.Count; row++) column[row] = values[row * columns.Length + i];
            }
        }
        writer.Advance(block.Count);
    }

    private void RecordAgents(PartWriter[] panel, double t) =>
        team.ForEach(panel.Length, (part, _) => RecordAgents(panel[part], (int)part, t));

    private void RecordAgents(PartWriter writer, int part, double t)
    {
        (_, int first, int count) = agentBlocks[part];
        for (int row = 0; row < block.Count; row++)
        {
            writer.Next<int>(DatasetIndex.EconomyColumn, count).Fill(block.First + row);
            Span<int> numbers = writer.Next<int>(DatasetIndex.AgentColumn, count);
            for (int i = 0; i < count; i++) numbers[i] = first + i;
            writer.Next<double>(DatasetIndex.TimeColumn, count).Fill(t);
            agents!.Record(writer, part, row, t);
            writer.Advance(count);
        }
    }

    private void RefuseNonFinite(double t)
    {
        foreach ((string variable, _) in observables)
        {
            double[] values = economies.Step[variable];
            int entry = 0;
            while (entry < values.Length && double.IsFinite(values[entry])) entry++;
            if (entry == values.Length) continue;

            int economy = block.First + entry * block.Count / values.Length;
            throw new SolutionException($"{variable} is {values[entry]} in economy {economy} at t = {t:G6}. "
                + string.Concat(Domain.Report().Warnings("steps").Select(warning => warning + " "))
                + "Start nearer the default state, or shorten --dt.");
        }
    }
}
