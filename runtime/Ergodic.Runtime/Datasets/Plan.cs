using System.Security.Cryptography;
using System.Text;

namespace Ergodic.Runtime;

/// <summary>
/// A simulation's settings, checked and with every default filled in. Each of its files carries them.
/// </summary>
internal sealed record Plan(
    int Economies, int Agents, double Years, double Every, double Dt, double BurnIn, long Seed, bool NoShocks,
    IReadOnlyDictionary<string, double> Set, int EconomiesInBlock, string? StartHash = null)
{
    public const int MostAgentsInBlock = 1 << 16;

    private const int DefaultAgents = 1000;

    // The most rows in a row group of a Parquet file.
    private const int PanelRowsInGroup = 1 << 17, AggregateRowsInGroup = 1 << 14;

    // What arithmetic may add to a time or to a count of steps.
    private const double Rounding = 1e-9;

    // The relative error of a time that a user typed, which lets 0.083333 stand for a month.
    private const double TypedRounding = 1e-5;

    /// <summary>Rows are at dates 0 to Dates - 1.</summary>
    internal long Dates => (long)Math.Round(Years / Every) + 1;

    internal long StepsPerDate => (long)Math.Round(Every / Dt);

    internal long BurnInSteps => (long)Math.Ceiling(BurnIn / Dt - Rounding);

    internal long Steps => BurnInSteps + (Dates - 1) * StepsPerDate;

    /// <summary>
    /// The economies that go through the step graph together. Blocks depend on the settings alone, never on threads.
    /// </summary>
    internal Block[] EconomyBlocks => Cut(Economies, EconomiesInBlock);

    /// <summary>The agents of each file of the panel.</summary>
    internal Block[] AgentBlocks => Cut(Agents, MostAgentsInBlock);

    /// <summary>The dates in one row group of the panel.</summary>
    internal int DatesInPanelGroup =>
        (int)Math.Min(Dates, PanelRowsInGroup / (EconomiesInBlock * Math.Clamp(Agents, 1, MostAgentsInBlock)));

    internal int DatesInAggregateGroup => (int)Math.Min(Dates, AggregateRowsInGroup / EconomiesInBlock);

    /// <summary>The last two are the defaults where the horizon is not finite.</summary>
    public static Plan For(SimulationSettings settings, Manifest manifest, double years = 100, double every = 1)
    {
        years = settings.Years ?? manifest.Horizon?.LastDate ?? years;
        every = settings.Every ?? (manifest.Horizon is null ? every : manifest.Step);
        bool hasAgents = manifest.Agents is not null || manifest.Individuals is not null;
        int agents = settings.Agents ?? (hasAgents ? DefaultAgents : 0);
        Require(settings.Economies >= 1, $"--economies must be 1 or more, not {settings.Economies}.");
        Require(agents >= 0, $"--agents must be 0 or more, not {agents}.");
        Require(agents == 0 || hasAgents, $"{manifest.Model} has no agents to follow. Leave out --agents.");
        Require(settings.Threads is null or >= 1, $"--threads must be 1 or more, not {settings.Threads}.");
        CheckTimes(years, every, settings.BurnIn, settings.Dt);
        if (manifest.Horizon is { } horizon) CheckHorizon(settings, manifest, horizon, years, every);

        // Make the interval divide the years exactly, and the step divide the interval. A step may be a ten-thousandth
        // longer than the bundle's own, so that a rounded interval costs no further step.
        if (years > 0) every = years / Math.Round(years / every);
        double stepsPerDate = settings.Dt is double dt
            ? Math.Round(every / dt)
            : Math.Max(1, Math.Ceiling(every / manifest.Step - 1e-4));
        double steps = (years + settings.BurnIn) / every * stepsPerDate;
        Require(steps < 1e12, "That is over 1e12 steps. Shorten --years or lengthen --dt.");
        return new(
            settings.Economies,
            agents,
            years,
            every,
            Dt: every / stepsPerDate,
            settings.BurnIn,
            settings.Seed,
            settings.NoShocks,
            Set: new SortedDictionary<string, double>(settings.Set.ToDictionary(), StringComparer.Ordinal),
            EconomiesInBlock: BlockSize(manifest, settings.Economies, agents),
            StartHash: Hash(settings.Start));
    }

    public IEnumerable<string> Warnings(Manifest manifest)
    {
        double longest = manifest.LongestStep;
        if (Dt > longest * (1 + Rounding))
            yield return $"--dt {Dt:G4} is above {longest:G4}, the longest step that the certificate covers.";
    }

    /// <summary>The time of a row, rounded so that three tenths is 0.3 and rows can be selected by equality.</summary>
    public double Time(long date) => date == Dates - 1 ? Years : Math.Round(date * Every, 12);

    /// <summary>
    /// Tells whether a shard writes the part with some block of economies and the block of agents of some index. The
    /// aggregates go with agent block 0, also where there are no agents.
    /// </summary>
    public Func<Block, int, bool> Ownership(Shard shard)
    {
        long partsPerBlock = Math.Max(AgentBlocks.Length, 1);
        (long first, long end) = shard.Share(EconomyBlocks.Length * partsPerBlock);
        return (economies, agentBlock) =>
        {
            long part = economies.Index * partsPerBlock + agentBlock;
            return part >= first && part < end;
        };
    }

    // Larger blocks run faster and more blocks fill more cores; the root of the count serves both. A state that holds a
    // distribution fills the cache with fewer economies.
    private static int BlockSize(Manifest manifest, int economies, int agents)
    {
        (int most, int factor) = manifest.Agents is null && agents == 0 ? (1024, 16) : (32, 2);
        int balanced = (int)(factor * Math.Sqrt(economies));
        int withinAgentLimit = MostAgentsInBlock / Math.Max(agents, 1);
        return Math.Clamp(Math.Min(Math.Min(economies / 2, balanced), withinAgentLimit), 1, most);
    }

    private static void CheckTimes(double years, double every, double burnIn, double? dt)
    {
        Require(years is >= 0 and < double.PositiveInfinity, $"--years must be 0 or more, not {years}.");
        Require(burnIn is >= 0 and < double.PositiveInfinity, $"--burn-in must be 0 or more, not {burnIn}.");
        Require(every is > 0 and < double.PositiveInfinity, $"--every must be above 0, not {every}.");
        Require(dt is null or (> 0 and < double.PositiveInfinity), $"--dt must be above 0, not {dt}.");
        Require(Divides(every, years), $"--every {every} must divide --years {years}.");
        Require(dt is null || Divides(dt.Value, every), $"--dt {dt} must divide --every {every}.");
    }

    private static void CheckHorizon(
        SimulationSettings settings, Manifest manifest, Horizon horizon, double years, double every)
    {
        double end = horizon.Periods * manifest.Step;
        bool startsAtZero = settings.BurnIn == 0 && !settings.Set.ContainsKey(Ports.Time);
        bool keepsPeriod = settings.Dt is not double dt || Math.Abs(dt / manifest.Step - 1) < TypedRounding;

        string lasts = $"{manifest.Model} lasts {end:G6} years, in periods of {manifest.Step:G6}.";
        Require(years <= end * (1 + Rounding), $"{lasts} Lower --years to that or less.");
        Require(startsAtZero, $"{lasts} It starts at t = 0, with no --burn-in.");
        Require(Divides(manifest.Step, every), $"{lasts} Make --every a whole number of those.");
        Require(keepsPeriod, $"{lasts} Leave out --dt.");
    }

    // However many parts there are, they may miss the whole by a tenth of one at most.
    private static bool Divides(double part, double whole) =>
        Math.Abs(whole / part - Math.Round(whole / part)) <= Math.Min(0.1, TypedRounding * whole / part);

    private static Block[] Cut(int count, int most)
    {
        long blocks = ((long)count + most - 1) / most;
        return [.. Enumerable.Range(0, (int)blocks).Select(i => new Block(i, Edge(i), Edge(i + 1) - Edge(i)))];

        int Edge(int block) => (int)((long)block * count / blocks);
    }

    private static string? Hash(Table? start)
    {
        if (start is null) return null;
        using StringWriter text = new();
        start.WriteCsv(text);
        return Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(text.ToString())));
    }

    private static void Require(bool condition, string message)
    {
        if (!condition) throw new InputException(message);
    }
}
