using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Ergodic.Runtime;

/// <summary>
/// Moves agents through a step's tables, in the order in which the step graph moves their distribution. Each pass has
/// one form for AVX-512 and one for any other processor. They do the same arithmetic in the same order, and so give the
/// same numbers.
/// </summary>
[SkipLocalsInit]
internal static unsafe class AgentKernel
{
    /// <summary>Agents handled at a time, so that all passes find them in the first-level cache.</summary>
    public const int Chunk = 1024;

    /// <summary>Agents taken through all of several steps, so that they stay in the second-level cache.</summary>
    public const int Together = 16 * Chunk;

    public static bool IsWide => Vector512.IsHardwareAccelerated && Avx512F.IsSupported;

    /// <summary>Reads <see cref="AgentTables.Chords"/> at each agent.</summary>
    public static void Observe(Cohort cohort, GridIndex grid, ReadOnlySpan<double> chords, Span<double> values)
    {
        double* read = stackalloc double[Chunk];
        fixed (double* states = cohort.States, table = chords)
        fixed (int* types = cohort.Types)
        {
            for (int start = 0; start < cohort.Count; start += Chunk)
            {
                int padded = Math.Min(Chunk, cohort.States.Length - start);
                int count = Math.Min(Chunk, cohort.Count - start);
                AgentMoves.Read(states + start, types + start, padded, grid, table, read);
                new Span<double>(read, count).CopyTo(values[start..]);
            }
        }
    }

    /// <summary>
    /// Takes up to <see cref="Together"/> agents through one step, by Strang splitting: half of the switching of types,
    /// the Euler-Maruyama move, and the other half.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Step(Cohort cohort, int from, AgentTables tables, RandomKey key)
    {
        double* noise = stackalloc double[Chunk];

        // Two buffers, with room to start them at a cache line.
        uint* room = stackalloc uint[2 * Chunk + CacheLines.Bytes / sizeof(uint)];
        uint* draws = (uint*)(((nint)room + CacheLines.Bytes - 1) & -CacheLines.Bytes);
        uint* rows = draws + Chunk;

        // The leading and the trailing bits of the draws that switch types, and the agents' own Brownian shocks.
        (RandomKey coarse, RandomKey fine, RandomKey normal) = (key[0], key[1], key[2]);
        fixed (double* states = cohort.States)
        fixed (int* types = cohort.Types)
        {
            for (int start = from, end = Math.Min(from + Together, cohort.States.Length); start < end; start += Chunk)
            {
                (int count, uint first) = (Math.Min(Chunk, end - start), (uint)(cohort.First + start));
                if (!tables.Spreads.IsEmpty)
                {
                    normal.ForAgents(first, new(draws, count));
                    NormalQuantile.Of(new(draws, count), new(noise, count));
                }
                coarse.ForAgents(first, new(draws, count));
                AgentSwitches.Switch(cohort, start, count, tables, half: 0, draws, fine);
                AgentMoves.Move(states + start, types + start, count, tables, noise, rows);
                AgentSwitches.Switch(cohort, start, count, tables, half: 1, draws, fine);
            }
        }
    }
}
