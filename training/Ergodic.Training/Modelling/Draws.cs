using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>
/// Random numbers for drawing a state. They come in as a graph's input, so that the runtime can draw states too.
/// </summary>
public sealed class Draws
{
    private readonly int count;
    private int taken;

    private Draws(int count) => (this.count, Input) = (count, Tensor.Input(Runtime.Ports.Uniforms, count));

    /// <summary>Uniform draws on (0, 1).</summary>
    internal Tensor Input { get; }

    public Tensor Uniform(Tensor low, Tensor high) => low + (high - low) * Input[taken++ % count];

    /// <summary>A vector of independent draws.</summary>
    public Tensor Uniforms(int length) => Tensor.Stack([.. Enumerable.Range(0, length).Select(_ => Uniform(0, 1))]);

    public Tensor LogUniform(double low, double high) => Tensor.Exp(Uniform(Math.Log(low), Math.Log(high)));

    /// <summary>1 with that chance, and otherwise 0.</summary>
    public Tensor Chance(double probability) => Tensor.Indicator(Uniform(0, 1) < probability);

    /// <summary>Points that fill the unit cube more evenly than random ones, by rows: a Kronecker sequence, shifted.</summary>
    internal static double[] Even(int points, int dimension, Runtime.RandomKey key)
    {
        double ratio = 2;
        for (int i = 0; i < 60; i++) ratio = Math.Pow(1 + ratio, 1.0 / (dimension + 1));
        return [.. Enumerable.Range(0, points * dimension).Select(i => Math.Clamp(
            (key[i % dimension].Uniform + i / dimension * Math.Pow(ratio, -1 - i % dimension)) % 1, 1e-12, 1 - 1e-12))];
    }

    /// <summary>Builds a draw twice: once to count the numbers that it takes, and once on an input of that length.</summary>
    internal static (Tensor Uniforms, Tensor[] States) Trace(Func<Draws, Tensor[]> draw)
    {
        Draws counter = new(1);
        draw(counter);
        Draws draws = new(Math.Max(counter.taken, 1));
        return (draws.Input, draw(draws));
    }
}
