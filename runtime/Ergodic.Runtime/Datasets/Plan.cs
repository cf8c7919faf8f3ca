using System.Security.Cryptography;
using System.Text;

namespace Ergodic.Runtime;

/// <summary>A simulation's settings, checked and with every default filled in. Each of its files carries them.</summary>
internal sealed record Plan(
    int Economies, int Agents, double Years, double Every, double Dt, double BurnIn, long Seed, bool NoShocks,
    IReadOnlyDictionary<string, double> Set, int EconomiesInBlock, string? StartHash = null)
{
    private const int DefaultAgents = 1000, MostAgentsInBlock = 1 << 16, RowsInGroup = 1 << 17;

    /// <summary>Rows are at dates 0 to Dates - 1.</summary>
    internal long Dates => (long)Math.Round(Years / Every) + 1;

    internal long StepsPerDate => (long)Math.Round(Every / Dt);

    internal long BurnInSteps => (long)Math.Ceiling(BurnIn / Dt - 1e-9);

    internal long Steps => BurnInSteps + (Dates - 1) * StepsPerDate;

    /// <summary>
    /// The economies that go through the step graph together. Blocks depend on the settings alone, never on threads.
    /// </summary>
    internal Block[] EconomyBlocks => Cut(Economies, EconomiesInBlock);

    /// <summary>The agents of each file of the panel.</summary>
    internal Block[] AgentBlocks => Cut(Agents, MostAgentsInBlock);

    /// <summary>The dates in one row group of the panel.</summary>
    internal int DatesInPanelGroup =>
        (int)Math.Min(Dates, RowsInGroup / (EconomiesInBlock * Math.Clamp(Agents, 1, MostAgentsInBlock)));

    internal int DatesInAggregateGroup => (int)Math.Min(Dates, RowsInGroup / 8 / EconomiesInBlock);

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
        Require(years is >= 0 and < double.PositiveInfinity, $"--years must be 0 or more, not {years}.");
        Require(settings.BurnIn is >= 0 and < double.PositiveInfinity, $"--burn-in must be 0 or more, not {settings.BurnIn}.");
        Require(every is > 0 and < double.PositiveInfinity, $"--every must be above 0, not {every}.");
        Require(settings.Dt is null or (> 0 and < double.PositiveInfinity), $"--dt must be above 0, not {settings.Dt}.");
        Require(Divides(every, years), $"--every {every} must divide --years {years}.");
        Require(
            settings.Dt is not double given || Divides(given, every),
            $"--dt {settings.Dt} must divide --every {every}.");
        if (manifest.Horizon is { } horizon) FitHorizon(settings, manifest, horizon.Periods * manifest.Step, years, every);

        every = years > 0 ? years / Math.Round(years / every) : every;
        double steps = settings.Dt is double dt
            ? Math.Round(every / dt)
            : Math.Max(1, Math.Ceiling(every / manifest.Step - 1e-4));
        Require(
            (years + settings.BurnIn) / every * steps < 1e12,
            "That is over 1e12 steps. Shorten --years or lengthen --dt.");
        return new(
            settings.Economies, agents, years, every, every / steps, settings.BurnIn, settings.Seed, settings.NoShocks,
            new SortedDictionary<string, double>(settings.Set.ToDictionary(), StringComparer.Ordinal),
            BlockSize(manifest, settings.Economies, agents), Hash(settings.Start));
    }

    public IEnumerable<string> Warnings(Manifest manifest)
    {
        double longest = manifest.LongestStep;
        if (Dt > longest * (1 + 1e-9))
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
        return Math.Clamp(Math.Min(Math.Min(economies / 2, balanced), MostAgentsInBlock / Math.Max(agents, 1)), 1, most);
    }

    private static void FitHorizon(SimulationSettings settings, Manifest manifest, double end, double years, double every)
    {
        string lasts = $"{manifest.Model} lasts {end:G6} years, in periods of {manifest.Step:G6}.";
        Require(years <= end * (1 + 1e-9), $"{lasts} Lower --years to that or less.");
        Require(settings.BurnIn == 0 && !settings.Set.ContainsKey(Ports.Time), $"{lasts} It starts at t = 0, with no --burn-in.");
        Require(Divides(manifest.Step, every), $"{lasts} Make --every a whole number of those.");
        Require(settings.Dt is not double dt || Math.Abs(dt / manifest.Step - 1) < 1e-5, $"{lasts} Leave out --dt.");
    }

    // The tolerance lets 0.083333 stand for a month.
    private static bool Divides(double part, double whole) =>
        Math.Abs(whole / part - Math.Round(whole / part)) <= Math.Min(0.1, 1e-5 * whole / part);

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

/// <summary>Consecutive economies, or consecutive agents.</summary>
internal readonly record struct Block(int Index, int First, int Count);
