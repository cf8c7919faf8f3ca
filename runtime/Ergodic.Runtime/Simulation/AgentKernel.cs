using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Ergodic.Runtime;

/// <summary>Moves agents through a step's tables, in the order in which the step graph moves their distribution.</summary>
[SkipLocalsInit]
internal static unsafe class AgentKernel
{
    // Agents handled at a time, so that the three passes find them in the first-level cache.
    private const int Chunk = 1024;

    /// <summary>Switching for half the step, the move, and switching for the other half.</summary>
    public static void Step(Cohort cohort, AgentTables tables, RandomKey key)
    {
        double* noise = stackalloc double[Chunk];
        for (int start = 0; start < cohort.States.Length; start += Chunk)
        {
            int length = Math.Min(Chunk, cohort.States.Length - start);
            Span<double> states = cohort.States.AsSpan(start, length);
            Span<int> types = cohort.Types.AsSpan(start, length);
            Switch(cohort, start, length, tables, half: 0, key[0]);
            if (tables.Spread is not null) DrawNoise(states, types, (uint)(cohort.First + start), tables, key[2], noise);
            Move(states, types, tables, tables.Spread is null ? null : noise);
            Switch(cohort, start, length, tables, half: 1, key[1]);
        }
    }

    /// <summary>Reads a table of shape [types, nodes] at each agent. Chords keep any bound that is linear in the state.</summary>
    public static void Observe(Cohort cohort, GridIndex grid, ReadOnlySpan<double> table, Span<double> values)
    {
        for (int i = 0; i < cohort.Count; i++)
            values[i] = Chord(grid, table[(cohort.Types[i] * grid.Nodes.Length)..], cohort.States[i]);
    }

    private static void DrawNoise(
        Span<double> states, Span<int> types, uint first, AgentTables tables, RandomKey key, double* noise)
    {
        for (int i = 0; i < states.Length; i++)
        {
            double spread = Chord(tables.Grid, tables.Spread.AsSpan(types[i] * tables.Grid.Nodes.Length), states[i]);
            noise[i] = spread * NormalQuantile.Of(key.ForAgent(first + (uint)i));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Move(Span<double> states, Span<int> types, AgentTables tables, double* noise)
    {
        GridIndex grid = tables.Grid;
        Vector256<double> low = Vector256.Create(grid.Nodes[0]), high = Vector256.Create(grid.Nodes[^1]);
        uint* rows = stackalloc uint[Chunk];
        fixed (double* x = states, moves = tables.Moves)
        fixed (int* type = types)
        {
            FindRows(x, type, states.Length, grid, rows);
            for (nint i = 0, count = states.Length; i < count; i += 4)
            {
                double* a = moves + rows[i], b = moves + rows[i + 1], c = moves + rows[i + 2], d = moves + rows[i + 3];
                (Vector256<double> split, Vector256<double> level) = TwoColumns(a, b, c, d);
                (Vector256<double> slopeBelow, Vector256<double> slopeAbove) = TwoColumns(a + 2, b + 2, c + 2, d + 2);
                (Vector256<double> bendBelow, Vector256<double> bendAbove) = TwoColumns(a + 4, b + 4, c + 4, d + 4);
                Vector256<double> state = Vector256.Load(x + i), distance = state - split;
                Vector256<double> below = Vector256.LessThan(state, split);
                Vector256<double> slope = Vector256.ConditionalSelect(below, slopeBelow, slopeAbove);
                Vector256<double> bend = Vector256.ConditionalSelect(below, bendBelow, bendAbove);
                Vector256<double> moved = state + (level + distance * (slope + distance * bend));
                if (noise is not null)
                {
                    // The ends of the grid reflect agents who have shocks of their own.
                    moved += Vector256.Load(noise + i);
                    moved = Vector256.MinNative(Vector256.MaxNative(moved, low + low - moved), high + high - moved);
                }

                // Written so that even a NaN lands on the grid, where the next lookup is safe.
                moved = Vector256.ConditionalSelect(Vector256.GreaterThan(moved, low), moved, low);
                Vector256.MinNative(moved, high).Store(x + i);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void FindRows(double* x, int* types, nint count, GridIndex grid, uint* rows)
    {
        Vector<double> origin = new(grid.Origin);
        Vector<uint> first = new((uint)grid.FirstBucket), buckets = new((uint)grid.Cells.Length);
        int shift = grid.Shift;
        for (nint i = 0; i < count; i += Vector<uint>.Count)
        {
            Vector<uint> bucket = Vector.Narrow(
                Vector.AsVectorUInt64(Vector.Load(x + i) - origin) >> shift,
                Vector.AsVectorUInt64(Vector.Load(x + i + Vector<double>.Count) - origin) >> shift);
            ((Vector.Load((uint*)types + i) * buckets + bucket - first) * AgentTables.MoveWidth).Store(rows + i);
        }
    }

    // Two neighbouring columns of four rows. Plain loads and shuffles beat the gather instructions.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (Vector256<double>, Vector256<double>) TwoColumns(double* a, double* b, double* c, double* d)
    {
        if (!Avx.IsSupported) return (Vector256.Create(a[0], b[0], c[0], d[0]), Vector256.Create(a[1], b[1], c[1], d[1]));
        Vector256<double> even = Vector256.Create(Vector128.Load(a), Vector128.Load(c));
        Vector256<double> odd = Vector256.Create(Vector128.Load(b), Vector128.Load(d));
        return (Avx.UnpackLow(even, odd), Avx.UnpackHigh(even, odd));
    }

    // Switches are rare, so whole vectors of draws are compared with each type's ceiling
    // and only the few below it are looked into.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Switch(Cohort cohort, int start, int length, AgentTables tables, int half, RandomKey key)
    {
        int* suspects = stackalloc int[Chunk];
        (uint[] ceilings, int[] types) = (tables.Ceilings[half], cohort.Types);
        int found;
        fixed (int* type = &types[start]) found = Screen(type, length, (uint)(cohort.First + start), ceilings, key, suspects);
        for (int suspect = 0; suspect < found; suspect++)
        {
            int first = start + suspects[suspect];
            Vector<uint> draws = key.ForAgents(Vector<uint>.Indices + new Vector<uint>((uint)(cohort.First + first)));
            for (int lane = 0; lane < Vector<uint>.Count; lane++)
                if (draws[lane] <= ceilings[types[first + lane]]) SwitchOne(cohort, first + lane, draws[lane], tables, half);
        }
    }

    // Lists the vectors in which some agent may switch. It has no branch to mispredict and no call to spill registers.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static int Screen(int* types, int count, uint first, uint[] ceilings, RandomKey key, int* suspects)
    {
        // Types after the first share the highest of their ceilings.
        Vector<uint> ofFirst = new(ceilings[0]), ofOthers = Vector<uint>.Zero;
        foreach (uint ceiling in ceilings.AsSpan(1)) ofOthers = Vector.Max(ofOthers, new(ceiling));
        Vector<uint> agents = Vector<uint>.Indices + new Vector<uint>(first), stride = new((uint)Vector<uint>.Count);
        int found = 0;
        for (int i = 0; i < count; i += Vector<uint>.Count, agents += stride)
        {
            Vector<uint> ceiling =
                Vector.ConditionalSelect(Vector.Equals(Vector.Load((uint*)types + i), Vector<uint>.Zero), ofFirst, ofOthers);
            suspects[found] = i;
            found += Vector.LessThanOrEqualAny(key.ForAgents(agents), ceiling) ? 1 : 0;
        }
        return found;
    }

    private static void SwitchOne(Cohort cohort, int agent, uint bits, AgentTables tables, int half)
    {
        (int from, int nodes, double state) = (cohort.Types[agent], tables.Grid.Nodes.Length, cohort.States[agent]);
        double draw = (bits + 0.5) / (1L << 32);
        for (int to = 0; to < tables.Types; to++)
        {
            if (to == from) continue;
            draw -= Chord(tables.Grid, tables.Switching[half].AsSpan((from * tables.Types + to) * nodes), state);
            if (!(draw < 0)) continue;
            cohort.Types[agent] = to;
            if (tables.Marks is null) return;
            cohort.Switches[agent]++;
            cohort.Marks[agent] = Chord(tables.Grid, tables.Marks.AsSpan(from * nodes), state);
            return;
        }
    }

    private static double Chord(GridIndex grid, ReadOnlySpan<double> values, double state)
    {
        int cell = grid.Cell(state);
        double[] x = grid.Nodes;
        return values[cell] + (values[cell + 1] - values[cell]) * ((state - x[cell]) / (x[cell + 1] - x[cell]));
    }
}
