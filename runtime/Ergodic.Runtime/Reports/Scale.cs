using ScottPlot.TickGenerators;

namespace Ergodic.Runtime;

/// <summary>The extent of an axis, with a few round ticks that have the digits to tell them apart.</summary>
internal readonly record struct Scale(double Low, double High)
{
    /// <summary>Covers the finite values, with a margin that is a share of their range.</summary>
    public static Scale Over(IEnumerable<double> values, double margin)
    {
        double[] finite = [.. values.Where(double.IsFinite).DefaultIfEmpty()];
        (double low, double high) = (finite.Min(), finite.Max());
        double room = Samples.Varies(finite) ? margin * (high - low) : Math.Max(0.01 * Math.Abs(high), 1e-6);
        return new(low - room, high + room);
    }

    /// <summary>On a logarithmic axis, the extent is in powers of ten.</summary>
    public NumericManual Ticks(bool logarithmic = false)
    {
        NumericManual ticks = new();
        double rough = (High - Low) / 7, power = Math.Pow(10, Math.Floor(Math.Log10(rough)));
        double step = power * new[] { 1, 2, 5, 10 }.FirstOrDefault(multiple => multiple * power >= rough, 10);
        if (logarithmic) step = Math.Max(step, 1);
        double first = Math.Ceiling(Low / step - 1e-9);
        for (int i = 0; i < 10 && (first + i) * step <= High + 1e-9 * step; i++)
        {
            double place = (first + i) * step + 0.0;
            ticks.AddMajor(place, Label(logarithmic ? Math.Pow(10, place) : place));
        }
        return ticks;
    }

    private static string Label(double value) => Math.Abs(value) is 0 or (> 0.99e-4 and < 1e6)
        ? ReportPage.Number(value, 11)
        : FormattableString.Invariant($"{value:0.########e0}");
}
