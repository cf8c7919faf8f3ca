namespace Ergodic.Runtime;

/// <summary>
/// One thread's work: a block of economies from start to end, with some blocks of their agents. Agents do not move their
/// economy, so jobs with other agents of the same economies compute the same path and need not wait for each other.
/// </summary>
internal sealed class SimulationJob : IDisposable
{
    private readonly Manifest manifest;
    private readonly Plan plan;
    private readonly Block block;
    private readonly Economies economies;
    private readonly AgentTables? tables;
    private readonly Cohort[][] cohorts;
    private readonly (string Variable, string[] Columns)[] observables;

    public SimulationJob(Bundle bundle, Plan plan, Start start, Block block, Block[] agentBlocks)
    {
        (manifest, this.plan, this.block) = (bundle.Manifest, plan, block);
        Domain = new(manifest);
        economies = new(bundle, block.Count);
        economies.Step.Fill(start.State);
        observables = [.. manifest.Observables.Select(name => (name, manifest.Columns(name).ToArray()))];
        if (agentBlocks.Length > 0) tables = new(new(manifest.Agents!.Grid), manifest.Agents.Types);
        RandomKey key = new(plan.Seed, Purpose.AgentStart);
        cohorts = [.. agentBlocks.Select(agents => Enumerable.Range(block.First, block.Count)
            .Select(economy => new Cohort(agents.First, agents.Count, start.Population!, key[economy])).ToArray())];
    }

    public DomainCounter Domain { get; }

    /// <summary>
    /// Runs to the end. It writes the aggregates if given a writer for them, and one part of the panel for each agent block.
    /// </summary>
    public void Run(PartWriter? aggregates, PartWriter[] panel, Action stepped)
    {
        RandomKey shocks = new(plan.Seed, Purpose.AggregateShock), switches = new(plan.Seed, Purpose.AgentSwitch);
        for (long step = 0, last = plan.Steps, burnIn = plan.BurnInSteps, perDate = plan.StepsPerDate; ; step++)
        {
            for (int row = 0; row < block.Count; row++)
                economies.Draw(row, plan.NoShocks ? null : shocks[block.First + row][step]);
            economies.Evaluate(plan.Dt);
            for (int row = 0; row < block.Count; row++) Domain.Count(row, economies.Step);
            RefuseNonFinite((step - burnIn) * plan.Dt);

            if (step >= burnIn && (step - burnIn) % perDate == 0)
            {
                double t = plan.Time((step - burnIn) / perDate);
                if (aggregates is not null) RecordAggregates(aggregates, t);
                for (int part = 0; part < panel.Length; part++) RecordAgents(panel[part], cohorts[part], t);
            }
            stepped();
            if (step == last) return;

            for (int row = 0; row < block.Count && tables is not null; row++)
            {
                tables.Load(economies.Step, row, manifest.Agents!.Switches);
                foreach (Cohort[] part in cohorts) AgentKernel.Step(part[row], tables, switches[block.First + row][step]);
            }
            economies.Advance();
        }
    }

    public void Dispose() => economies.Dispose();

    private void RecordAggregates(PartWriter writer, double t)
    {
        for (int row = 0; row < block.Count; row++)
        {
            writer.Next<int>(Dataset.EconomyColumn, 1)[0] = block.First + row;
            writer.Next<double>(Dataset.TimeColumn, 1)[0] = t;
            foreach ((string variable, string[] columns) in observables)
                for (int i = 0; i < columns.Length; i++) writer.Next<double>(columns[i], 1)[0] = economies.Step[variable, row][i];
            writer.Advance(1);
        }
    }

    private void RecordAgents(PartWriter writer, Cohort[] part, double t)
    {
        AgentLayout agents = manifest.Agents!;
        for (int row = 0; row < block.Count; row++)
        {
            Cohort cohort = part[row];
            int count = cohort.Count;
            writer.Next<int>(Dataset.EconomyColumn, count).Fill(block.First + row);
            Span<int> numbers = writer.Next<int>(Dataset.AgentColumn, count);
            for (int i = 0; i < count; i++) numbers[i] = cohort.First + i;
            writer.Next<double>(Dataset.TimeColumn, count).Fill(t);
            cohort.States.AsSpan(0, count).CopyTo(writer.Next<double>(agents.State, count));
            cohort.Types.AsSpan(0, count).CopyTo(writer.Next<int>(agents.Type, count));
            foreach (string name in agents.Observables)
            {
                AgentKernel.Observe(
                    cohort, tables!.Grid, economies.Step[Ports.Table(name), row], writer.Next<double>(name, count));
            }
            if (agents.Switches is { } record)
            {
                Span<double?> counts = writer.Next<double?>(record.Count, count);
                Span<double?> marks = writer.Next<double?>(record.Mark, count);
                for (int i = 0; i < count; i++)
                {
                    counts[i] = t > 0 ? cohort.Switches[i] : null;
                    marks[i] = t > 0 && cohort.Switches[i] > 0 ? cohort.Marks[i] : null;
                }
                Array.Clear(cohort.Switches);
            }
            writer.Advance(count);
        }
    }

    private void RefuseNonFinite(double t)
    {
        foreach ((string variable, _) in observables)
        {
            double[] values = economies.Step[variable];
            int entry = Array.FindIndex(values, value => !double.IsFinite(value));
            if (entry < 0) continue;
            throw new SolutionException(
                $"{variable} is {values[entry]} in economy {block.First + entry * block.Count / values.Length} at t = {t:G6}. "
                + string.Concat(Domain.Report().Warnings("steps").Select(warning => warning + " "))
                + "Start nearer the default state, or shorten --dt.");
        }
    }
}
