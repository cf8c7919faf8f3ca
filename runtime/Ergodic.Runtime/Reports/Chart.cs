namespace Ergodic.Runtime;

/// <summary>What one figure shows. The name goes into its file's name; X and Y label the axes.</summary>
internal sealed record Chart(string Name, string Title, string X, string Y)
{
    public IReadOnlyList<Curve> Curves { get; init; } = [];

    /// <summary>The widest first.</summary>
    public IReadOnlyList<Band> Bands { get; init; } = [];

    public Surface? Surface { get; init; }

    /// <summary>Horizontal bars, from the top down.</summary>
    public IReadOnlyList<(string Label, double Value)> Bars { get; init; } = [];

    public bool LogY { get; init; }

    public bool HasData => Curves.SelectMany(curve => curve.Y)
        .Concat(Surface?.Values ?? [])
        .Concat(Bars.Select(bar => bar.Value))
        .Any(double.IsFinite);
}

/// <summary>A value that is not finite leaves a gap. Only curves with labels are in the legend.</summary>
internal sealed record Curve(
    string Label, IReadOnlyList<double> X, IReadOnlyList<double> Y, Stroke Stroke = Stroke.Solid);

internal enum Stroke
{
    Solid,
    Dashed,
    Thin,
    Dots,

    /// <summary>A line with a dot at its end.</summary>
    Trajectory,

    /// <summary>One of several pale lines behind another.</summary>
    Faint,

    /// <summary>A grey line to compare with.</summary>
    Guide,
}

internal sealed record Band(
    string Label, IReadOnlyList<double> X, IReadOnlyList<double> Low, IReadOnlyList<double> High);

/// <summary>Values on an even grid, with X running fastest.</summary>
internal sealed record Surface(string Label, double[] X, double[] Y, IReadOnlyList<double> Values);
