using Ergodic.Runtime;

namespace Ergodic.Tests;

public sealed class RandomKeyTests
{
    private const int Count = 400_000;

    // Users reproduce their simulations from a seed, so these numbers may never change.
    [Fact]
    public void Draws_ArePinned()
    {
        RandomKey key = new RandomKey(7, Purpose.AggregateShock)[2][3];
        Assert.Equal(0.37171376841425496, key.Uniform);
        Assert.Equal(0.9944147618993199, key.Normal, 14);
        Assert.Equal(3080670715u, key.ForAgent(11));
    }

    [Fact]
    public void Normal_HasNormalMomentsAndTails()
    {
        RandomKey key = new(1, Purpose.AggregateShock);
        Statistics.AssertStandardNormal([.. Enumerable.Range(0, Count).Select(i => key[i].Normal)]);
        (uint[] bits, double[] normals) = (new uint[Count / 16 * 16], new double[Count / 16 * 16]);
        key.ForAgents(5, bits);
        NormalQuantile.Of(bits, normals);
        Statistics.AssertStandardNormal(normals);
        Assert.Equal(normals.Select((_, i) => NormalQuantile.Of(key.ForAgent(5 + (uint)i))), normals);
        static double Quantile(double p) => Math.Round(NormalQuantile.Of((uint)(p * 4294967296)), 7);
        Assert.Equal([-2.3263479, 1.2815516], new[] { 0.01, 0.9 }.Select(Quantile));
    }

    [Theory]
    [InlineData(1, 0)]
    [InlineData(0, 1)]
    [InlineData(65536, 0)]
    public void ForAgent_IsUniformAndIndependent_AcrossAgentsAndSteps(uint agentGap, int stepGap)
    {
        RandomKey key = new(1, Purpose.AgentSwitch);
        var cells = new int[1024];
        for (uint agent = 0; agent < Count; agent++)
            cells[(key[0].ForAgent(agent) >> 27) * 32 + (key[stepGap].ForAgent(agent + agentGap) >> 27)]++;
        double expected = Count / 1024.0;
        double chiSquare = cells.Sum(count => (count - expected) * (count - expected) / expected);
        Assert.InRange(chiSquare, 1023 - 4 * 45, 1023 + 4 * 45);
    }
}
