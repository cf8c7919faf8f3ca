namespace Ergodic.Runtime;

/// <summary>One economy's tables for one step, in the form that <see cref="AgentKernel"/> reads.</summary>
internal sealed class AgentTables(GridIndex grid, int types)
{
    /// <summary>Doubles in one row of <see cref="Moves"/>.</summary>
    public const int MoveWidth = 6;

    private readonly double[] displacement = new double[grid.Nodes.Length], chord = new double[grid.Nodes.Length];
    private readonly double[] curvature = new double[grid.Nodes.Length];

    public GridIndex Grid => grid;

    public int Types => types;

    /// <summary>
    /// The displacement in each bucket of the <see cref="Grid"/>, type by type, as two parabolas that meet at a node. A row holds
    /// the node, the value there, the slopes below and above it, and the second coefficients below and above it.
    /// </summary>
    public double[] Moves { get; } = new double[types * grid.Cells.Length * MoveWidth];

    /// <summary>
    /// The chance of each switch in the first half of the step and in the second, each of shape [from, to, nodes].
    /// </summary>
    public double[][] Switching { get; } =
        [new double[types * types * grid.Nodes.Length], new double[types * types * grid.Nodes.Length]];

    /// <summary>For each half and type, a draw above which no agent switches, wherever it is.</summary>
    public uint[][] Ceilings { get; } = [new uint[types], new uint[types]];

    /// <summary>
    /// The standard deviation over the step of an agent's own shock, of shape [types, nodes], if agents have one.
    /// </summary>
    public double[]? Spread { get; private set; }

    /// <summary>What to record of an agent who switches, of shape [types, nodes], if anything.</summary>
    public double[]? Marks { get; private set; }

    /// <summary>Reads one economy's tables from the step graph.</summary>
    public void Load(GraphRun step, int row, SwitchRecord? switches)
    {
        Load(
            step[Ports.AgentDrift, row], step[Ports.AgentVolatility, row],
            step.Has(Ports.AgentOwnVolatility) ? step[Ports.AgentOwnVolatility, row] : [],
            step[Ports.AgentSwitching, row], step[Ports.Shocks, row], step[Ports.StepLength][row]);
        if (switches is not null)
            step[Ports.Table(switches.Observable), row].CopyTo(Marks ??= new double[types * grid.Nodes.Length]);
    }

    /// <summary>Takes the tables of a step.</summary>
    /// <param name="drift">Of shape [types, nodes].</param>
    /// <param name="volatility">Of shape [shocks, types, nodes].</param>
    /// <param name="own">Of shape [types, nodes], or empty.</param>
    /// <param name="switching">Of shape [halves, from, to, nodes].</param>
    /// <param name="shocks">The step's standard shocks.</param>
    /// <param name="dt">Its length.</param>
    public void Load(
        ReadOnlySpan<double> drift, ReadOnlySpan<double> volatility, ReadOnlySpan<double> own, ReadOnlySpan<double> switching,
        ReadOnlySpan<double> shocks, double dt)
    {
        int nodes = grid.Nodes.Length;
        for (int i = 0; i < own.Length; i++) (Spread ??= new double[own.Length])[i] = own[i] * Math.Sqrt(dt);
        for (int half = 0; half < 2; half++)
        {
            switching.Slice(half * types * types * nodes, types * types * nodes).CopyTo(Switching[half]);
            for (int type = 0; type < types; type++)
            {
                double likeliest = 0;
                foreach (double stay in Switching[half].AsSpan((type * types + type) * nodes, nodes))
                    likeliest = Math.Max(likeliest, 1 - stay);
                Ceilings[half][type] = (uint)Math.Min(Math.ScaleB(likeliest, 32) + 1, uint.MaxValue);
            }
        }

        for (int type = 0; type < types; type++)
        {
            for (int i = 0; i < nodes; i++)
            {
                displacement[i] = drift[type * nodes + i] * dt;
                for (int shock = 0; shock < shocks.Length; shock++)
                    displacement[i] += volatility[(shock * types + type) * nodes + i] * (shocks[shock] * Math.Sqrt(dt));
            }
            FitParabolas(Moves.AsSpan(type * grid.Cells.Length * MoveWidth));
        }
    }

    // Chords would understate a concave consumption rule in every cell, and the panel would drift from the distribution.
    private void FitParabolas(Span<double> moves)
    {
        double[] x = grid.Nodes;
        for (int i = 0; i < x.Length - 1; i++) chord[i] = (displacement[i + 1] - displacement[i]) / (x[i + 1] - x[i]);
        for (int i = 1; i < x.Length - 1; i++) curvature[i] = (chord[i] - chord[i - 1]) / (x[i + 1] - x[i - 1]);
        (curvature[0], curvature[^1]) = (curvature[1], curvature[^2]);
        for (int bucket = 0; bucket < grid.Cells.Length; bucket++)
        {
            // In a bucket without a node, every agent is above the left node of its cell.
            int below = grid.Cells[bucket], above = double.IsFinite(grid.Splits[bucket]) ? below + 1 : below;
            double bendBelow = (curvature[below] + curvature[below + 1]) / 2;
            double bendAbove = (curvature[above] + curvature[above + 1]) / 2;
            Span<double> row = moves.Slice(bucket * MoveWidth, MoveWidth);
            (row[0], row[1], row[4], row[5]) = (x[above], displacement[above], bendBelow, bendAbove);
            row[2] = chord[below] + bendBelow * (x[below + 1] - x[below]);
            row[3] = chord[above] - bendAbove * (x[above + 1] - x[above]);
        }
    }
}
