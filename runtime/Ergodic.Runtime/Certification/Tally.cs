namespace Ergodic.Runtime;

/// <summary>The largest and the root mean square of many errors.</summary>
internal sealed class Tally
{
    private double largest, squares;
    private long count;

    public void Add(params ReadOnlySpan<double> errors)
    {
        foreach (double error in errors)
        {
            largest = Math.Max(largest, Math.Abs(error));
            squares += error * error;
            count++;
        }
    }

    /// <summary>One line of a certificate. A NaN among the errors, or having none at all, fails any limit.</summary>
    public Check Against(string name, Statistic statistic, double limit, string description)
    {
        double value = statistic == Statistic.Max ? largest : Math.Sqrt(squares / count);
        return new(name, count > 0 && double.IsFinite(value) ? value : double.MaxValue, limit, description);
    }
}
