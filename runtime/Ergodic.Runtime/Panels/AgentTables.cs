namespace Ergodic.Runtime;

/// <summary>One economy's tables for one step, in the form that <see cref="AgentKernel"/> reads.</summary>
internal sealed class AgentTables(GridIndex grid, int types)
{
    /// <summary>Doubles in one row of <see cref="Moves"/>. Two are spare, so that a row is one cache line.</summary>
    public const int RowWidth = 8;

    // Each is allocated when it is first filled.
    private Memory<double> moves, spreads, chords;

    // The function that is being fitted, at the nodes, and its first and second divided differences.
    private readonly double[] values = new double[grid.Nodes.Length];
    private readonly double[] firstDifferences = new double[grid.Nodes.Length];
    private readonly double[] secondDifferences = new double[grid.Nodes.Length];

    public GridIndex Grid => grid;

    public int Types => types;

    /// <summary>
    /// The displacement in each bucket of the <see cref="Grid"/>, type by type, as two parabolas that meet at a node. A
    /// row holds the node, the value there, the linear coefficients below and above it, and the quadratic ones below
    /// and above it.
    /// </summary>
    public Span<double> Moves => moves.Span;

    /// <summary>
    /// The chance of each switch in the first half of the step and in the second, each of shape [from, to, nodes].
    /// </summary>
    public double[][] Switching { get; } = new double[2][];

    /// <summary>
    /// For each half, a draw above which no agent of the first type switches, and one for the other types.
    /// </summary>
    public (uint OfFirst, uint OfOthers)[] Ceilings { get; } = new (uint, uint)[2];

    /// <summary>
    /// If agents have a shock of their own, its standard deviation over the step, interpolated linearly, in the same
    /// rows.
    /// </summary>
    public Span<double> Spreads => spreads.Span;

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
        ReadOnlySpan<double> drift, ReadOnlySpan<double> volatility, ReadOnlySpan<double> own,
        ReadOnlySpan<double> switching, ReadOnlySpan<double> shocks, double dt)
    {
        int nodes = grid.Nodes.Length, rows = grid.Cells.Length * RowWidth, size = types * types * nodes;
        if (moves.IsEmpty) moves = Rows(grid, types);
        for (int half = 0; half < 2; half++)
        {
            switching.Slice(half * size, size).CopyTo(Switching[half] ??= new double[size]);
            Ceilings[half] = (Ceiling(half, 0, 1), Ceiling(half, 1, types));
        }

        for (int type = 0; type < types; type++)
        {
            for (int i = 0; i < nodes; i++)
            {
                values[i] = drift[type * nodes + i] * dt;
                for (int shock = 0; shock < shocks.Length; shock++)
                    values[i] += volatility[(shock * types + type) * nodes + i] * (shocks[shock] * Math.Sqrt(dt));
            }
            Fit(Moves[(type * rows)..], curved: true);
            if (own.IsEmpty) continue;
            if (spreads.IsEmpty) spreads = Rows(grid, types);
            for (int i = 0; i < nodes; i++) values[i] = own[type * nodes + i] * Math.Sqrt(dt);
            Fit(Spreads[(type * rows)..], curved: false);
        }
    }

    /// <summary>
    /// Rows that interpolate a table of shape [types, nodes] linearly, which keeps any linear bound on its values. They
    /// last until the next call.
    /// </summary>
    public Span<double> Chords(ReadOnlySpan<double> table)
    {
        if (chords.IsEmpty) chords = Rows(grid, types);
        for (int type = 0; type < types; type++)
        {
            table.Slice(type * grid.Nodes.Length, grid.Nodes.Length).CopyTo(values);
            Fit(chords.Span[(type * grid.Cells.Length * RowWidth)..], curved: false);
        }
        return chords.Span;
    }

    private static Memory<double> Rows(GridIndex grid, int types) =>
        CacheLines.Allocate<double>(types * grid.Cells.Length * RowWidth);

    // The largest chance of leaving any of some types, as a 32-bit draw. Its last 16 bits are set, since they are
    // compared with bits that are not the draw's.
    private uint Ceiling(int half, int firstType, int endType)
    {
        double likeliest = 0;
        for (int type = firstType, nodes = grid.Nodes.Length; type < endType; type++)
        {
            foreach (double stay in Switching[half].AsSpan((type * types + type) * nodes, nodes))
                likeliest = Math.Max(likeliest, 1 - stay);
        }
        return (uint)Math.Min(Math.ScaleB(likeliest, 32) + 1, uint.MaxValue) | 0xffff;
    }

    // Interpolates the values of one type. In each cell, the parabola passes through both nodes, and its quadratic
    // coefficient is the mean of their second divided differences. Straight lines would understate a concave
    // consumption rule in every cell, and the panel would drift from the distribution.
    private void Fit(Span<double> table, bool curved)
    {
        double[] x = grid.Nodes, first = firstDifferences, second = secondDifferences;
        for (int i = 0; i < x.Length - 1; i++) first[i] = (values[i + 1] - values[i]) / (x[i + 1] - x[i]);
        for (int i = 1; i < x.Length - 1; i++)
            second[i] = curved ? (first[i] - first[i - 1]) / (x[i + 1] - x[i - 1]) : 0;
        (second[0], second[^1]) = (second[1], second[^2]);

        for (int bucket = 0; bucket < grid.Cells.Length; bucket++)
        {
            // The cells below and above the bucket's node. Without a node, every agent is above its cell's left end.
            int below = grid.Cells[bucket];
            int above = double.IsFinite(grid.Splits[bucket]) ? below + 1 : below;
            double quadraticBelow = (second[below] + second[below + 1]) / 2;
            double quadraticAbove = (second[above] + second[above + 1]) / 2;
            double linearBelow = first[below] + quadraticBelow * (x[below + 1] - x[below]);
            double linearAbove = first[above] - quadraticAbove * (x[above + 1] - x[above]);

            Span<double> row = table.Slice(bucket * RowWidth, RowWidth);
            (row[0], row[1]) = (x[above], values[above]);
            (row[2], row[3]) = (linearBelow, linearAbove);
            (row[4], row[5]) = (quadraticBelow, quadraticAbove);
        }
    }
}
