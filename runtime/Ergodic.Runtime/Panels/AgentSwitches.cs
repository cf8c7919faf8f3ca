using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Ergodic.Runtime;

/// <summary>
/// Switches agents' types. One hash gives an agent the leading 16 bits of its draw in each half of the step. Switches are rare,
/// so those bits alone clear nearly everyone, and only the rest get their other 16 from a second hash.
/// </summary>
[SkipLocalsInit]
internal static unsafe class AgentSwitches
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Switch(Cohort cohort, int start, int count, AgentTables tables, int half, uint* draws, RandomKey fine)
    {
        // One bit for each agent who may switch.
        ulong* suspects = stackalloc ulong[AgentKernel.Chunk / 64];
        suspects[(count - 1) / 64] = 0;
        (uint ofFirst, uint ofOthers) = tables.Ceilings[half];
        fixed (int* types = &cohort.Types[start])
        {
            if (AgentKernel.IsWide) ScreenWide(draws, (uint*)types, count, 16 * half, ofFirst, ofOthers, (ushort*)suspects);
            else Screen(draws, (uint*)types, count, 16 * half, ofFirst, ofOthers, (byte*)suspects);
        }

        uint words = 0;
        for (int word = 0; word * 64 < count; word++) words |= (suspects[word] != 0 ? 1u : 0) << word;
        for (; words != 0; words &= words - 1)
        {
            int word = BitOperations.TrailingZeroCount(words);
            for (ulong bits = suspects[word]; bits != 0; bits &= bits - 1)
            {
                int i = 64 * word + BitOperations.TrailingZeroCount(bits);
                SwitchOne(cohort, start + i, Draw(draws[i], fine.ForAgent((uint)(cohort.First + start + i)), half), tables, half);
            }
        }
    }

    // An agent's uniform draw in one half of the step, from its two hashes.
    private static double Draw(uint coarse, uint fine, int half) =>
        (((coarse << (16 * half)) & 0xffff0000 | (fine << (16 * half)) >> 16) + 0.5) / (1L << 32);

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Screen(uint* draws, uint* types, nint count, int shift, uint ofFirst, uint ofOthers, byte* suspects)
    {
        Vector256<uint> first = Vector256.Create(ofFirst), others = Vector256.Create(ofOthers);
        for (nint i = 0; i < count; i += 8)
        {
            var ceiling = Vector256.ConditionalSelect(Vector256.IsZero(Vector256.Load(types + i)), first, others);
            *suspects++ =
                (byte)Vector256.LessThanOrEqual(Vector256.Load(draws + i) << shift, ceiling).ExtractMostSignificantBits();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void ScreenWide(uint* draws, uint* types, nint count, int shift, uint ofFirst, uint ofOthers, ushort* suspects)
    {
        Vector512<uint> first = Vector512.Create(ofFirst), others = Vector512.Create(ofOthers);
        for (nint i = 0; i < count; i += 16)
        {
            var ceiling = Vector512.ConditionalSelect(Vector512.IsZero(Vector512.Load(types + i)), first, others);
            *suspects++ =
                (ushort)Vector512.LessThanOrEqual(Vector512.Load(draws + i) << shift, ceiling).ExtractMostSignificantBits();
        }
    }

    private static void SwitchOne(Cohort cohort, int agent, double draw, AgentTables tables, int half)
    {
        (int from, int nodes, double state) = (cohort.Types[agent], tables.Grid.Nodes.Length, cohort.States[agent]);
        for (int to = 0; to < tables.Types; to++)
        {
            if (to == from) continue;
            draw -= tables.Grid.Chord(tables.Switching[half].AsSpan((from * tables.Types + to) * nodes), state);
            if (!(draw < 0)) continue;
            cohort.Types[agent] = to;
            if (tables.Marks is null) return;
            cohort.Switches[agent]++;
            cohort.Marks[agent] = tables.Grid.Chord(tables.Marks.AsSpan(from * nodes), state);
            return;
        }
    }
}
