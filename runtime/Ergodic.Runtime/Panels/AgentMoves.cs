using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Ergodic.Runtime;

/// <summary>
/// Moves agents' states, a vector at a time. One pass finds each agent's row of <see cref="AgentTables.Moves"/>, from
/// its type and its bucket in the <see cref="GridIndex"/>. A second evaluates that row's parabola at its state. Rows
/// are read by plain loads and shuffles, which beat gathers.
/// </summary>
[SkipLocalsInit]
internal static unsafe class AgentMoves
{
    /// <summary>The noise, a standard normal draw each, is read if agents have shocks of their own.</summary>
    public static void Move(double* x, int* types, int count, AgentTables tables, double* noise, uint* rows)
    {
        (double low, double high) = (tables.Grid.Nodes[0], tables.Grid.Nodes[^1]);
        fixed (double* moves = tables.Moves, spreads = tables.Spreads)
        {
            if (AgentKernel.IsWide)
            {
                FindRowsWide(x, (uint*)types, count, tables.Grid, rows);
                MoveWide(x, count, rows, moves, spreads, noise, Vector512.Create(low), Vector512.Create(high));
            }
            else
            {
                FindRows(x, (uint*)types, count, tables.Grid, rows);
                Move(x, count, rows, moves, spreads, noise, Vector256.Create(low), Vector256.Create(high));
            }
        }
    }

    /// <summary>Reads a table of rows at each agent.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Read(double* x, int* types, int count, GridIndex grid, double* table, double* values)
    {
        uint* rows = stackalloc uint[AgentKernel.Chunk];
        FindRows(x, (uint*)types, count, grid, rows);
        for (nint i = 0; i < count; i += 4) Read(table, rows + i, Vector256.Load(x + i)).Store(values + i);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void FindRows(double* x, uint* types, nint count, GridIndex grid, uint* rows)
    {
        Vector<double> origin = new(grid.Origin);
        Vector<uint> first = new((uint)grid.FirstBucket), buckets = new((uint)grid.Cells.Length);
        int shift = grid.Shift;
        for (nint i = 0; i < count; i += Vector<uint>.Count)
        {
            Vector<uint> bucket = Vector.Narrow(
                Vector.AsVectorUInt64(Vector.Load(x + i) - origin) >> shift,
                Vector.AsVectorUInt64(Vector.Load(x + i + Vector<double>.Count) - origin) >> shift);
            ((Vector.Load(types + i) * buckets + bucket - first) * AgentTables.RowWidth).Store(rows + i);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void FindRowsWide(double* x, uint* types, nint count, GridIndex grid, uint* rows)
    {
        Vector512<double> origin = Vector512.Create(grid.Origin);
        Vector512<uint> first = Vector512.Create((uint)grid.FirstBucket);
        Vector512<uint> buckets = Vector512.Create((uint)grid.Cells.Length);
        Vector512<uint> lowHalves = Vector512<uint>.Indices * 2;
        int shift = grid.Shift;
        for (nint i = 0; i < count; i += 16)
        {
            Vector512<uint> bucket = Avx512F.PermuteVar16x32x2(
                ((Vector512.Load(x + i) - origin).AsUInt64() >> shift).AsUInt32(), lowHalves,
                ((Vector512.Load(x + i + 8) - origin).AsUInt64() >> shift).AsUInt32());
            ((Vector512.Load(types + i) * buckets + bucket - first) * AgentTables.RowWidth).Store(rows + i);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Move(
        double* x, nint count, uint* rows, double* moves, double* spreads, double* noise,
        Vector256<double> low, Vector256<double> high)
    {
        for (nint i = 0; i < count; i += 4)
        {
            Vector256<double> state = Vector256.Load(x + i), moved = state + Read(moves, rows + i, state);
            if (spreads is not null)
            {
                // The ends of the grid reflect agents who have shocks of their own.
                moved += Read(spreads, rows + i, state) * Vector256.Load(noise + i);
                moved = Vector256.MinNative(Vector256.MaxNative(moved, low + low - moved), high + high - moved);
            }

            // Written so that even a NaN lands on the grid, where the next lookup is safe.
            moved = Vector256.ConditionalSelect(Vector256.GreaterThan(moved, low), moved, low);
            Vector256.MinNative(moved, high).Store(x + i);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void MoveWide(
        double* x, nint count, uint* rows, double* moves, double* spreads, double* noise,
        Vector512<double> low, Vector512<double> high)
    {
        for (nint i = 0; i < count; i += 8)
        {
            Vector512<double> state = Vector512.Load(x + i), moved = state + Read(moves, rows + i, state);
            if (spreads is not null)
            {
                moved += Read(spreads, rows + i, state) * Vector512.Load(noise + i);
                moved = Avx512F.Min(Avx512F.Max(moved, low + low - moved), high + high - moved);
            }

            // This instruction gives its second operand for a NaN.
            Avx512F.Min(Avx512F.Max(moved, low), high).Store(x + i);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<double> Read(double* table, uint* rows, Vector256<double> state)
    {
        double* a = table + rows[0], b = table + rows[1], c = table + rows[2], d = table + rows[3];
        (Vector256<double> node, Vector256<double> level) = TwoColumns(a, b, c, d);
        (Vector256<double> linearBelow, Vector256<double> linearAbove) = TwoColumns(a + 2, b + 2, c + 2, d + 2);
        (Vector256<double> quadraticBelow, Vector256<double> quadraticAbove) = TwoColumns(a + 4, b + 4, c + 4, d + 4);

        Vector256<double> distance = state - node, isBelow = Vector256.LessThan(state, node);
        Vector256<double> linear = Vector256.ConditionalSelect(isBelow, linearBelow, linearAbove);
        Vector256<double> quadratic = Vector256.ConditionalSelect(isBelow, quadraticBelow, quadraticAbove);
        return level + distance * (linear + distance * quadratic);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector512<double> Read(double* table, uint* rows, Vector512<double> state)
    {
        // Interleaving the low or the high halves of the even and the odd agents' pairs gives one column of all eight.
        var (evenPoint, evenLinear, evenQuadratic) =
            ThreePairs(table + rows[0], table + rows[2], table + rows[4], table + rows[6]);
        var (oddPoint, oddLinear, oddQuadratic) =
            ThreePairs(table + rows[1], table + rows[3], table + rows[5], table + rows[7]);
        Vector512<double> node = Avx512F.UnpackLow(evenPoint, oddPoint);
        Vector512<double> level = Avx512F.UnpackHigh(evenPoint, oddPoint);

        Vector512<double> distance = state - node, isBelow = Vector512.LessThan(state, node);
        Vector512<double> linear = Vector512.ConditionalSelect(
            isBelow, Avx512F.UnpackLow(evenLinear, oddLinear), Avx512F.UnpackHigh(evenLinear, oddLinear));
        Vector512<double> quadratic = Vector512.ConditionalSelect(
            isBelow, Avx512F.UnpackLow(evenQuadratic, oddQuadratic), Avx512F.UnpackHigh(evenQuadratic, oddQuadratic));
        return level + distance * (linear + distance * quadratic);
    }

    // Two neighbouring columns of four rows.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (Vector256<double>, Vector256<double>) TwoColumns(double* a, double* b, double* c, double* d)
    {
        if (!Avx.IsSupported)
            return (Vector256.Create(a[0], b[0], c[0], d[0]), Vector256.Create(a[1], b[1], c[1], d[1]));
        Vector256<double> even = Vector256.Create(Vector128.Load(a), Vector128.Load(c));
        Vector256<double> odd = Vector256.Create(Vector128.Load(b), Vector128.Load(d));
        return (Avx.UnpackLow(even, odd), Avx.UnpackHigh(even, odd));
    }

    // The first, second and third pair of columns of four rows.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (Vector512<double>, Vector512<double>, Vector512<double>) ThreePairs(
        double* a, double* b, double* c, double* d)
    {
        // A shuffle takes two pairs of columns from each of its operands. Its control numbers them, from the right.
        const byte Pairs0And2 = 0b10_00_10_00, Pairs1And3 = 0b11_01_11_01, Pair1 = 0b01_01_01_01;
        Vector512<double> rowA = Vector512.Load(a), rowB = Vector512.Load(b);
        Vector512<double> rowC = Vector512.Load(c), rowD = Vector512.Load(d);

        Vector512<double> outerOfAB = Avx512F.Shuffle4x128(rowA, rowB, Pairs0And2);
        Vector512<double> outerOfCD = Avx512F.Shuffle4x128(rowC, rowD, Pairs0And2);
        Vector512<double> middleOfAB = Avx512F.Shuffle4x128(rowA, rowB, Pair1);
        Vector512<double> middleOfCD = Avx512F.Shuffle4x128(rowC, rowD, Pair1);
        return (
            Avx512F.Shuffle4x128(outerOfAB, outerOfCD, Pairs0And2),
            Avx512F.Shuffle4x128(middleOfAB, middleOfCD, Pairs0And2),
            Avx512F.Shuffle4x128(outerOfAB, outerOfCD, Pairs1And3));
    }
}
