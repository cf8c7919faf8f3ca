using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>A filter or another function of one unit's series, whose dates are evenly spaced.</summary>
/// <remarks>
/// NaN is a date without an observation, and moments leave it out. <see cref="Undefined"/> is a date whose observation
/// has no value, such as the logarithm of a negative number, and it leaves every moment of the series undefined.
/// </remarks>
internal abstract record Transform
{
    public const double Undefined = double.PositiveInfinity;

    /// <summary>Whether what it leaves has a mean of 0 in any sample.</summary>
    public virtual bool LeavesNoMean => false;

    /// <summary>Applies some transforms in turn, to a series whose dates are some years apart.</summary>
    public static double[] Chain(IEnumerable<Transform> transforms, double[] series, double every) =>
        transforms.Aggregate(
            series, (values, next) => values.Any(double.IsInfinity) ? values : next.Apply(values, every));

    /// <summary>The dates at the start that it leaves without a value.</summary>
    public virtual int DatesLost(double every) => 0;

    public abstract string Describe(double every);

    protected abstract double[] Apply(double[] series, double every);

    protected static double[] OfPairs(double[] series, int lag, Func<double, double, double> of) =>
    [
        .. series.Select((now, t) =>
            t < lag || double.IsNaN(now) || double.IsNaN(series[t - lag]) ? double.NaN : of(series[t - lag], now)),
    ];

    /// <summary>The residuals of a least-squares regression over the dates that have all its terms.</summary>
    protected static double[] Residuals(double[] series, int first, int count, Func<int, int, double> regressor)
    {
        int[] dates = [.. Enumerable.Range(0, series.Length).Skip(first).Where(IsComplete)];
        double[] residuals = [.. series.Select(_ => double.NaN)];
        if (dates.Length <= count + 1) return residuals;

        // Gram-Schmidt takes out the constant and then each regressor, and passes over one that repeats the others.
        Vector<double> left = Vector<double>.Build.Dense(dates.Length, i => series[dates[i]]);
        List<Vector<double>> basis = [];
        for (int k = -1; k < count; k++)
        {
            Vector<double> column = Vector<double>.Build.Dense(dates.Length, i => k < 0 ? 1 : regressor(dates[i], k));
            double length = column.L2Norm();
            foreach (Vector<double> earlier in basis) column -= column * earlier * earlier;
            if (column.L2Norm() <= 1e-12 * length) continue;
            basis.Add(column.Normalize(2));
            left -= left * basis[^1] * basis[^1];
        }
        foreach ((int i, int date) in dates.Index()) residuals[date] = left[i];
        return residuals;

        bool IsComplete(int t) =>
            !double.IsNaN(series[t]) && Enumerable.Range(0, count).All(k => !double.IsNaN(regressor(t, k)));
    }
}

internal sealed record Logarithm : Transform
{
    public override string Describe(double every) => "log";

    protected override double[] Apply(double[] series, double every) =>
        Array.ConvertAll(series, value => value <= 0 ? Undefined : Math.Log(value));
}

/// <summary>The change in the logarithm, a year.</summary>
internal sealed record GrowthRate : Transform
{
    public override int DatesLost(double every) => 1;

    public override string Describe(double every) => "growth a year";

    protected override double[] Apply(double[] series, double every) => OfPairs(
        series, lag: 1,
        (before, now) => before > 0 && now > 0 ? AggregateMoments.GrowthRate(before, now, every) : Undefined);
}

internal sealed record Difference : Transform
{
    public override int DatesLost(double every) => 1;

    public override string Describe(double every) => "first difference";

    protected override double[] Apply(double[] series, double every) =>
        OfPairs(series, lag: 1, (before, now) => now - before);
}

internal sealed record Lag(int Dates) : Transform
{
    public override int DatesLost(double every) => Dates;

    public override string Describe(double every) => $"lag {Dates}";

    protected override double[] Apply(double[] series, double every) =>
        [.. series.Select((_, t) => t < Dates ? double.NaN : series[t - Dates])];
}

/// <summary>What a least-squares line leaves.</summary>
internal sealed record LinearDetrending : Transform
{
    public override bool LeavesNoMean => true;

    public override string Describe(double every) => "less a linear trend";

    protected override double[] Apply(double[] series, double every) =>
        Residuals(series, first: 0, count: 1, (t, _) => t);
}

/// <summary>
/// Hamilton's (2018) cycle: the error of a least-squares forecast from some dates before. By default it looks two years
/// ahead from a year of observations.
/// </summary>
internal sealed record HamiltonFilter(int? Horizon = null, int? Order = null) : Transform
{
    public override bool LeavesNoMean => true;

    public override int DatesLost(double every) => HorizonAt(every) + OrderAt(every) - 1;

    public override string Describe(double every) => $"Hamilton filter (h = {HorizonAt(every)}, p = {OrderAt(every)})";

    protected override double[] Apply(double[] series, double every)
    {
        int horizon = HorizonAt(every);
        return Residuals(series, DatesLost(every), OrderAt(every), (t, lag) => series[t - horizon - lag]);
    }

    private static int DatesIn(double years, double every) => (int)Math.Clamp(Math.Round(years / every), 1, 1e6);

    private int HorizonAt(double every) => Horizon ?? DatesIn(years: 2, every);

    private int OrderAt(double every) => Order ?? DatesIn(years: 1, every);
}
