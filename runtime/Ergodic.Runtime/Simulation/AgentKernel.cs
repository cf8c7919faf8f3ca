using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Ergodic.Runtime;

/// <summary>Some agents of one economy, with consecutive numbers. The arrays are padded to whole vectors.</summary>
internal sealed class Cohort
{
    private const int Padding = 16;

    public Cohort(int first, int count, Population population, RandomKey key)
    {
        (First, Count) = (first, count);
        int padded = (count + Padding - 1) / Padding * Padding;
        (States, Types) = (new double[padded], new int[padded]);
        for (int i = 0; i < padded; i++)
        {
            RandomKey own = key[first + i];
            (States[i], Types[i]) = population.Draw(own[0].Uniform, own[1].Uniform);
        }
    }

    public int First { get; }

    public int Count { get; }

    public double[] States { get; }

    public int[] Types { get; }
}

/// <summary>Moves agents through a step's tables, in the order in which the step graph moves their distribution.</summary>
internal static unsafe class AgentKernel
{
    // Agents handled at a time, so that the three passes find them in the first-level cache.
    private const int Chunk = 1024;

    /// <summary>Switching for half the step, the move, and switching for the other half.</summary>
    public static void Step(Cohort cohort, AgentTables tables, RandomKey key)
    {
        (RandomKey before, RandomKey after) = (key[0], key[1]);
        for (int start = 0; start < cohort.States.Length; start += Chunk)
        {
            int length = Math.Min(Chunk, cohort.States.Length - start);
            Span<double> states = cohort.States.AsSpan(start, length);
            Span<int> types = cohort.Types.AsSpan(start, length);
            Switch(states, types, (uint)(cohort.First + start), tables, before);
            Move(states, types, tables);
            Switch(states, types, (uint)(cohort.First + start), tables, after);
        }
    }

    /// <summary>Reads a table of shape [types, nodes] at each agent. Chords keep any bound that is linear in the state.</summary>
    public static void Observe(Cohort cohort, GridIndex grid, ReadOnlySpan<double> table, Span<double> values)
    {
        for (int i = 0; i < cohort.Count; i++)
            values[i] = Chord(grid, table[(cohort.Types[i] * grid.Nodes.Length)..], cohort.States[i]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Move(Span<double> states, Span<int> types, AgentTables tables)
    {
        GridIndex grid = tables.Grid;
        Vector256<double> origin = Vector256.Create(grid.Origin), low = Vector256.Create(grid.Nodes[0]), high = Vector256.Create(grid.Nodes[^1]);
        (int shift, int nodes) = (grid.Shift, grid.Nodes.Length);
        long* rows = stackalloc long[Chunk];
        fixed (double* x = states, splits = grid.Splits, moves = tables.Moves)
        fixed (long* cells = grid.Cells)
        fixed (int* type = types)
        {
            // Lookups go lane by lane: plain loads beat the gather instructions.
            for (int i = 0; i < states.Length; i += 4)
                (((Vector256.Load(x + i) - origin).AsInt64() >>> shift) - Vector256.Create(grid.FirstBucket)).Store(rows + i);
            for (int i = 0; i < states.Length; i++)
                rows[i] = (type[i] * nodes + cells[rows[i]] + (x[i] >= splits[rows[i]] ? 1 : 0)) * AgentTables.MoveWidth;

            for (int i = 0; i < states.Length; i += 4)
            {
                (Vector256<double> left, Vector256<double> level) = TwoColumns(moves, rows + i);
                (Vector256<double> slope, Vector256<double> bend) = TwoColumns(moves + 2, rows + i);
                Vector256<double> state = Vector256.Load(x + i), distance = state - left;
                Vector256<double> moved = state + (level + distance * (slope + distance * bend));

                // Written so that even a NaN lands on the grid, where the next lookup is safe.
                moved = Vector256.ConditionalSelect(Vector256.GreaterThan(moved, low), moved, low);
                Vector256.MinNative(moved, high).Store(x + i);
            }
        }
    }

    // Two neighbouring columns of four rows.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (Vector256<double>, Vector256<double>) TwoColumns(double* table, long* rows)
    {
        if (!Avx.IsSupported)
        {
            return (Vector256.Create(table[rows[0]], table[rows[1]], table[rows[2]], table[rows[3]]),
                Vector256.Create(table[rows[0] + 1], table[rows[1] + 1], table[rows[2] + 1], table[rows[3] + 1]));
        }
        Vector256<double> even = Vector256.Create(Vector128.Load(table + rows[0]), Vector128.Load(table + rows[2]));
        Vector256<double> odd = Vector256.Create(Vector128.Load(table + rows[1]), Vector128.Load(table + rows[3]));
        return (Avx.UnpackLow(even, odd), Avx.UnpackHigh(even, odd));
    }

    // Switches are rare, so whole vectors of draws are compared with each type's ceiling and only the few below it are looked into.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Switch(Span<double> states, Span<int> types, uint first, AgentTables tables, RandomKey key)
    {
        uint[] ceilings = tables.Ceilings;
        for (int i = 0; i < types.Length; i += Vector<uint>.Count)
        {
            Vector<int> type = new(types[i..]);
            Vector<uint> ceiling = new(ceilings[0]);
            for (int other = 1; other < ceilings.Length; other++)
                ceiling = Vector.ConditionalSelect(Vector.AsVectorUInt32(Vector.Equals(type, new(other))), new(ceilings[other]), ceiling);
            Vector<uint> draws = key.ForAgents(Vector<uint>.Indices + new Vector<uint>(first + (uint)i));
            if (Vector.LessThanOrEqualAny(draws, ceiling)) SwitchSome(states[i..], types[i..], draws, ceiling, tables);
        }
    }

    private static void SwitchSome(Span<double> states, Span<int> types, Vector<uint> draws, Vector<uint> ceiling, AgentTables tables)
    {
        for (int lane = 0; lane < Vector<uint>.Count; lane++)
        {
            if (draws[lane] > ceiling[lane]) continue;
            double draw = (draws[lane] + 0.5) / (1L << 32);
            for (int from = types[lane], to = 0; to < tables.Types && draw >= 0; to++)
            {
                if (to == from) continue;
                draw -= Chord(tables.Grid, tables.Switching.AsSpan((from * tables.Types + to) * tables.Grid.Nodes.Length), states[lane]);
                if (draw < 0) types[lane] = to;
            }
        }
    }

    private static double Chord(GridIndex grid, ReadOnlySpan<double> values, double state)
    {
        int cell = grid.Cell(state);
        double[] x = grid.Nodes;
        return values[cell] + (values[cell + 1] - values[cell]) * ((state - x[cell]) / (x[cell + 1] - x[cell]));
    }
}
