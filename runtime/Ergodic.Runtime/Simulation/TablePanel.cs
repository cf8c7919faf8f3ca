namespace Ergodic.Runtime;

/// <summary>Agents who move through the tables that the step graph gives for their economy.</summary>
internal sealed class TablePanel(AgentLayout agents, Plan plan, Start start, Block block, Block[] agentBlocks, GraphRun economies)
    : IPanel
{
    private readonly AgentTables tables = new(new(agents.Grid), agents.Types);
    private readonly RandomKey switches = new(plan.Seed, Purpose.AgentSwitch);

    private readonly Cohort[][] cohorts = [.. agentBlocks.Select(part => Enumerable.Range(block.First, block.Count).Select(
        economy => new Cohort(part.First, part.Count, start.Population!, new RandomKey(plan.Seed, Purpose.AgentStart)[economy]))
        .ToArray())];

    public void Evaluate(long step)
    {
    }

    public void Record(IColumnSink writer, int part, int row, double t)
    {
        Cohort cohort = cohorts[part][row];
        int count = cohort.Count;
        cohort.States.AsSpan(0, count).CopyTo(writer.Next<double>(agents.State, count));
        cohort.Types.AsSpan(0, count).CopyTo(writer.Next<int>(agents.Type, count));
        foreach (string name in agents.Observables)
            AgentKernel.Observe(cohort, tables.Grid, economies[Ports.Table(name), row], writer.Next<double>(name, count));
        if (agents.Switches is not { } record) return;

        Span<double?> counts = writer.Next<double?>(record.Count, count), marks = writer.Next<double?>(record.Mark, count);
        for (int i = 0; i < count; i++)
        {
            counts[i] = t > 0 ? cohort.Switches[i] : null;
            marks[i] = t > 0 && cohort.Switches[i] > 0 ? cohort.Marks[i] : null;
        }
        Array.Clear(cohort.Switches);
    }

    public void Advance(long step)
    {
        for (int row = 0; row < block.Count; row++)
        {
            tables.Load(economies, row, agents.Switches);
            foreach (Cohort[] part in cohorts) AgentKernel.Step(part[row], tables, switches[block.First + row][step]);
        }
    }

    public void Dispose()
    {
    }
}
