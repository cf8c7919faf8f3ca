namespace Ergodic.Runtime;

/// <summary>The delete-a-group jackknife: sums by group, from which any statistic gets its standard error.</summary>
/// <remarks>
/// The groups are economies, which are independent however persistent their shocks. A lone economy is cut into spans of
/// time instead, which understates the error unless each span is long beside the economy's memory.
/// </remarks>
internal sealed class Jackknife
{
    private const int MostGroups = 64, Spans = 10;

    private readonly Plan plan;
    private readonly bool random;
    private readonly double[][] groups;

    public Jackknife(DatasetIndex index, int sums, bool random)
    {
        (plan, this.random) = (index.Settings, random);
        long count = plan.Economies > 1 ? Math.Min(plan.Economies, MostGroups) : Math.Min(plan.Dates, Spans);
        groups = [.. Enumerable.Range(0, (int)count).Select(_ => new double[sums])];
    }

    /// <summary>The sums to which a row adds.</summary>
    public double[] Sums(int economy, long date) =>
        groups[plan.Economies > 1 ? economy % groups.Length : date * groups.Length / plan.Dates];

    public void Add(Jackknife other)
    {
        foreach ((double[] ours, double[] theirs) in groups.Zip(other.groups))
            for (int i = 0; i < ours.Length; i++) ours[i] += theirs[i];
    }

    /// <summary>Each statistic of all the sums, with an error from how it changes as each group is left out.</summary>
    public IEnumerable<Moment> Estimate(IEnumerable<(string Name, Func<double[], double> Of)> statistics)
    {
        double[] total = [.. groups[0].Select((_, i) => groups.Sum(group => group[i]))];
        double[][] sumsWithout = [.. groups.Select(group => total.Zip(group, (all, own) => all - own).ToArray())];
        foreach ((string name, Func<double[], double> of) in statistics)
        {
            double[] leftOut = [.. sumsWithout.Select(of)];
            double mean = leftOut.Average(), squares = leftOut.Sum(value => (value - mean) * (value - mean));
            double standardError = random ? Math.Sqrt(squares * (leftOut.Length - 1) / leftOut.Length) : 0;
            yield return new(name, of(total), standardError);
        }
    }
}
