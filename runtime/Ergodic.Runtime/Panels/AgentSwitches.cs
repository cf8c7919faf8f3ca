using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Ergodic.Runtime;

/// <summary>
/// Switches agents' types. One hash gives an agent the leading 16 bits of its draw in each half of the step. Switches
/// are rare, so those bits alone clear nearly everyone, and only the rest get their other 16 from a second hash.
/// </summary>
[SkipLocalsInit]
internal static unsafe class AgentSwitches
{
    private const int BitsPerHalf = 16;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Switch(
        Cohort cohort, int start, int count, AgentTables tables, int half, uint* draws, RandomKey fine)
    {
        // One bit for each agent who may switch.
        ulong* candidates = stackalloc ulong[AgentKernel.Chunk / 64];
        candidates[(count - 1) / 64] = 0;
        (uint ofFirst, uint ofOthers) = tables.Ceilings[half];
        fixed (int* types = &cohort.Types[start])
        {
            int shift = BitsPerHalf * half;
            if (AgentKernel.IsWide)
                ScreenWide(draws, (uint*)types, count, shift, ofFirst, ofOthers, (ushort*)candidates);
            else
                Screen(draws, (uint*)types, count, shift, ofFirst, ofOthers, (byte*)candidates);
        }

        // Visit the set bits, by way of one bit for each word that has any.
        uint words = 0;
        for (int word = 0; word * 64 < count; word++) words |= (candidates[word] != 0 ? 1u : 0) << word;
        for (; words != 0; words &= words - 1)
        {
            int word = BitOperations.TrailingZeroCount(words);
            for (ulong bits = candidates[word]; bits != 0; bits &= bits - 1)
            {
                int i = 64 * word + BitOperations.TrailingZeroCount(bits);
                uint fineBits = fine.ForAgent((uint)(cohort.First + start + i));
                SwitchOne(cohort, start + i, Draw(draws[i], fineBits, half), tables, half);
            }
        }
    }

    // An agent's uniform draw in one half of the step, from its two hashes.
    private static double Draw(uint coarse, uint fine, int half)
    {
        uint leading = (coarse << (BitsPerHalf * half)) & 0xffff0000;
        uint trailing = (fine << (BitsPerHalf * half)) >> BitsPerHalf;
        return ((leading | trailing) + 0.5) / (1L << 32);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Screen(
        uint* draws, uint* types, nint count, int shift, uint ofFirst, uint ofOthers, byte* candidates)
    {
        Vector256<uint> first = Vector256.Create(ofFirst), others = Vector256.Create(ofOthers);
        for (nint i = 0; i < count; i += 8)
        {
            var ceiling = Vector256.ConditionalSelect(Vector256.IsZero(Vector256.Load(types + i)), first, others);
            var maySwitch = Vector256.LessThanOrEqual(Vector256.Load(draws + i) << shift, ceiling);
            *candidates++ = (byte)maySwitch.ExtractMostSignificantBits();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void ScreenWide(
        uint* draws, uint* types, nint count, int shift, uint ofFirst, uint ofOthers, ushort* candidates)
    {
        Vector512<uint> first = Vector512.Create(ofFirst), others = Vector512.Create(ofOthers);
        for (nint i = 0; i < count; i += 16)
        {
            var ceiling = Vector512.ConditionalSelect(Vector512.IsZero(Vector512.Load(types + i)), first, others);
            var maySwitch = Vector512.LessThanOrEqual(Vector512.Load(draws + i) << shift, ceiling);
            *candidates++ = (ushort)maySwitch.ExtractMostSignificantBits();
        }
    }

    // Inverse transform sampling: the new type is the one whose chance takes the draw below zero.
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
