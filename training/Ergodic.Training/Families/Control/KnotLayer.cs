namespace Ergodic.Training;

/// <summary>Where one layer's matrix lies among a knot's weights. It is stored by rows.</summary>
/// <param name="Start">The position of its first weight.</param>
/// <param name="Rows">One for the bias, and then one for each input.</param>
/// <param name="Columns">One for each output.</param>
internal sealed record KnotLayer(int Start, int Rows, int Columns)
{
    public int Size => Rows * Columns;

    public int End => Start + Size;
}
