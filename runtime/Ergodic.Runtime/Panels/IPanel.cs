namespace Ergodic.Runtime;

/// <summary>Some blocks of agents in each of a job's economies.</summary>
internal interface IPanel : IDisposable
{
    /// <summary>The kind of panel that a bundle has, or null if there are no blocks of agents.</summary>
    static IPanel? For(
        Bundle bundle, Plan plan, Start start, Block block, Block[] agentBlocks, GraphRun economies, int threads = 1)
    {
        if (agentBlocks.Length == 0) return null;
        return bundle.Manifest.Agents is { } agents
            ? new TablePanel(agents, plan, start, block, agentBlocks, economies, threads)
            : new GraphPanel(bundle, plan, start, block, agentBlocks);
    }

    /// <summary>
    /// Prepares a step, once the economies have been evaluated at its start, and says if it will be recorded.
    /// </summary>
    void Evaluate(long step, bool records);

    /// <summary>
    /// Fills the next rows of the agents' own columns, for one block in one economy. Blocks may run at once.
    /// </summary>
    void Record(IColumnSink writer, int part, int row, double t);

    /// <summary>Takes the agents through the step that was prepared.</summary>
    void Advance(long step);
}

/// <summary>Where a panel records its agents.</summary>
internal interface IColumnSink
{
    /// <summary>The next rows of a column, to fill.</summary>
    Span<T> Next<T>(string column, int rows);
}
