using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Ergodic.Runtime;

/// <summary>What draws are for. The numbers are part of every key, so they never change.</summary>
internal enum Purpose
{
    AggregateShock = 1,
    AgentStart = 2,
    AgentSwitch = 3,
    Certificate = 4,
    Training = 5,
    Estimation = 6,
}

/// <summary>
/// Counter-based randomness: a draw is a hash of the seed and of what it is for, so it does not depend on the order of
/// work. Users rely on the same draws in every release; RandomKeyTests pins them.
/// </summary>
internal readonly struct RandomKey
{
    /// <summary>The most agents whose draws one vector register holds.</summary>
    public const int AgentsInVector = 16;

    private const uint First = 0x7feb352d, Second = 0x846ca68b;

    private readonly ulong bits;

    public RandomKey(long seed, Purpose purpose) => bits = Mix(Mix((ulong)seed) ^ Mix((ulong)purpose << 32));

    private RandomKey(ulong bits) => this.bits = bits;

    /// <summary>An independent key for each counter: an economy, a step, a shock.</summary>
    public RandomKey this[long counter] => new(Mix(bits ^ Mix((ulong)counter)));

    /// <summary>Strictly between 0 and 1.</summary>
    public double Uniform => ((bits >> 12) + 0.5) / (1L << 52);

    /// <summary>A standard normal draw, by the Box-Muller transform.</summary>
    public double Normal => Math.Sqrt(-2 * Math.Log(this[0].Uniform)) * Math.Cos(2 * Math.PI * this[1].Uniform);

    /// <summary>
    /// 32 random bits for one agent. It takes only 32-bit multiplications, which every vector unit has.
    /// </summary>
    public uint ForAgent(uint agent) => Mix(Mix(agent ^ (uint)bits) + (uint)(bits >> 32));

    /// <summary><see cref="ForAgent(uint)"/> for consecutive agents, whose count is a multiple of 16.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ForAgents(uint first, Span<uint> draws)
    {
        (uint low, uint high) = ((uint)bits, (uint)(bits >> 32));
        if (Vector512.IsHardwareAccelerated)
        {
            Vector512<uint> agents = Vector512.CreateSequence(first, 1u);
            Vector512<uint> before = Vector512.Create(low), after = Vector512.Create(high);
            foreach (ref Vector512<uint> vector in MemoryMarshal.Cast<uint, Vector512<uint>>(draws))
            {
                vector = Mix(Mix(agents ^ before) + after);
                agents += Vector512.Create((uint)Vector512<uint>.Count);
            }
        }
        else
        {
            Vector<uint> agents = Vector.CreateSequence(first, 1u), before = new(low), after = new(high);
            foreach (ref Vector<uint> vector in MemoryMarshal.Cast<uint, Vector<uint>>(draws))
            {
                vector = Mix(Mix(agents ^ before) + after);
                agents += new Vector<uint>((uint)Vector<uint>.Count);
            }
        }
    }

    // One step of SplitMix64 (Steele, Lea and Flood 2014).
    private static ulong Mix(ulong x)
    {
        x += 0x9e3779b97f4a7c15;
        x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
        x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
        return x ^ (x >> 31);
    }

    // An xorshift-multiply permutation, with Wellons's low-bias constants.
    private static uint Mix(uint x)
    {
        x = (x ^ (x >> 16)) * First;
        x = (x ^ (x >> 15)) * Second;
        return x ^ (x >> 16);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<uint> Mix(Vector<uint> x)
    {
        x = (x ^ (x >> 16)) * First;
        x = (x ^ (x >> 15)) * Second;
        return x ^ (x >> 16);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector512<uint> Mix(Vector512<uint> x)
    {
        x = (x ^ (x >> 16)) * First;
        x = (x ^ (x >> 15)) * Second;
        return x ^ (x >> 16);
    }
}
