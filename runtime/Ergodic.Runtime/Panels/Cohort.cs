namespace Ergodic.Runtime;

/// <summary>Some agents of one economy, with consecutive numbers. The arrays are padded to whole vectors.</summary>
internal sealed class Cohort
{
    private const int Padding = RandomKey.AgentsInVector;

    private readonly Memory<double> states;
    private readonly Memory<int> types;

    public Cohort(int first, int count, Population population, RandomKey key)
    {
        (First, Count) = (first, count);
        int padded = (count + Padding - 1) / Padding * Padding;
        (states, types) = (CacheLines.Allocate<double>(padded), CacheLines.Allocate<int>(padded));
        (Switches, Marks) = (new int[padded], new double[padded]);
        for (int i = 0; i < padded; i++)
        {
            RandomKey own = key[first + i];
            (States[i], Types[i]) = population.Draw(own[0].Uniform, own[1].Uniform);
        }
    }

    public int First { get; }

    public int Count { get; }

    public Span<double> States => states.Span;

    public Span<int> Types => types.Span;

    /// <summary>
    /// Each agent's count of switches, and what it recorded at the latest. They are kept only if the tables have marks.
    /// </summary>
    public int[] Switches { get; }

    public double[] Marks { get; }
}
