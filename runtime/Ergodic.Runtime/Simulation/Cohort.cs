namespace Ergodic.Runtime;

/// <summary>Some agents of one economy, with consecutive numbers. The arrays are padded to whole vectors.</summary>
internal sealed class Cohort
{
    private const int Padding = 16;

    public Cohort(int first, int count, Population population, RandomKey key)
    {
        (First, Count) = (first, count);
        int padded = (count + Padding - 1) / Padding * Padding;
        (States, Types, Switches, Marks) = (new double[padded], new int[padded], new int[padded], new double[padded]);
        for (int i = 0; i < padded; i++)
        {
            RandomKey own = key[first + i];
            (States[i], Types[i]) = population.Draw(own[0].Uniform, own[1].Uniform);
        }
    }

    public int First { get; }

    public int Count { get; }

    public double[] States { get; }

    public int[] Types { get; }

    /// <summary>
    /// Each agent's count of switches, and what it recorded at the latest. They are kept only if the tables have marks.
    /// </summary>
    public int[] Switches { get; }

    public double[] Marks { get; }
}
