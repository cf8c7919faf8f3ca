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

    /// <summary>
    /// Quasi-random points in the unit cube, by rows: a Kronecker sequence on the generalised golden ratio, with a
    /// random shift (Cranley and Patterson's rotation).
    /// </summary>
    internal static double[] Even(int points, int dimension, Runtime.RandomKey key)
    {
        const double Margin = 1e-12;

        // The positive root of x^(dimension + 1) = x + 1, by fixed-point iteration.
        double ratio = 2;
        for (int i = 0; i < 60; i++) ratio = Math.Pow(1 + ratio, 1.0 / (dimension + 1));

        var coordinates = new double[points * dimension];
        for (int axis = 0; axis < dimension; axis++)
        {
            double shift = key[axis].Uniform;
            double stride = Math.Pow(ratio, -1 - axis);
            for (int point = 0; point < points; point++)
                coordinates[point * dimension + axis] = Math.Clamp((shift + point * stride) % 1, Margin, 1 - Margin);
        }
        return coordinates;
    }

    /// <summary>Builds a draw twice: to count the numbers that it takes, and then on an input of that length.</summary>
    internal static (Tensor Uniforms, Tensor[] States) Trace(Func<Draws, Tensor[]> draw)
    {
        Draws counter = new(1);
        draw(counter);
        Draws draws = new(Math.Max(counter.taken, 1));
        return (draws.Input, draw(draws));
    }
}
