namespace Ergodic.Runtime;

/// <summary>
/// Computes Malliavin derivatives (Huang 2023, section 5) from the step graph alone. The derivative of the state is the tangent
/// of its flow, started at the shock's column of its volatility. So it is the gap between two economies that start a little
/// apart in that direction and then meet the same shocks.
/// </summary>
internal sealed class Responder
{
    private const double Nudge = 1e-4;
    private const int PathsInBlock = 16;
    private const long MostNumbers = 200_000_000;

    private static readonly int[] Percentiles = [5, 25, 40, 50, 60, 75, 95];

    private readonly Bundle bundle;
    private readonly Manifest manifest;
    private readonly Plan plan;
    private readonly Start start;
    private readonly int shock;

    public Responder(Bundle bundle, ResponseSettings settings)
    {
        (this.bundle, manifest) = (bundle, bundle.Manifest);
        shock = FindShock(manifest, settings.Shock);
        if (settings.Paths < 2) throw new InputException($"--paths must be 2 or more, not {settings.Paths}.");
        SimulationSettings paths = new()
        {
            Economies = settings.Paths, Agents = 0, Years = settings.Years, Every = settings.Every,
            Dt = settings.Dt, Seed = settings.Seed, Start = settings.Start, Set = settings.Set, Threads = settings.Threads,
        };
        (plan, start) = (Plan.For(paths, manifest, years: 20, every: 0.25), new(bundle, settings.Start, settings.Set));
        Names = [.. manifest.Observables.SelectMany(manifest.Columns)];
        Derivatives = Allocate(Names, plan);
    }

    public string[] Names { get; }

    /// <summary>By observable, then date, then path. The last path has no later shocks.</summary>
    public double[][] Derivatives { get; }

    public ImpulseResponse.Header Header =>
        new(Format: 1, bundle.Model, bundle.Hash, manifest.Shocks[shock].Name, plan, [],
            manifest.RecordedVariables(panel: false));

    private long Paths => plan.Economies + 1L;

    public static ImpulseResponse Run(
        Bundle bundle, ResponseSettings settings, IProgress<double>? progress, CancellationToken cancellation)
    {
        Responder responder = new(bundle, settings);
        Workers workers = new(settings.Threads ?? Environment.ProcessorCount, cancellation);
        PathWarnings findings = responder.Follow(Shard.Whole, workers, progress);
        return Summarise(responder.Header, findings, responder.Names, responder.Derivatives);
    }

    public static double[][] Allocate(string[] names, Plan plan)
    {
        double each = plan.Dates * (plan.Economies + 1.0);
        if (names.Length * each > MostNumbers)
        {
            throw new InputException($"Quantiles need every path in memory, and that is over {MostNumbers:N0} numbers. "
                + "Lower --paths or raise --every.");
        }

        // Summarising an observable takes two more copies of it.
        Capacity.RequireMemory(sizeof(double) * (names.Length + 2) * each, "Keeping every path", "Lower --paths, raise --every");
        return [.. names.Select(_ => new double[(long)each])];
    }

    /// <summary>The paths that fall to a shard. They are whole blocks, so that the graph sees the same batches.</summary>
    public static (int First, int End) PathsOf(Plan plan, Shard shard)
    {
        int paths = plan.Economies + 1;
        (long first, long end) = shard.Share((paths + PathsInBlock - 1) / PathsInBlock);
        return ((int)Math.Min(first * PathsInBlock, paths), (int)Math.Min(end * PathsInBlock, paths));
    }

    public static ImpulseResponse Summarise(
        ImpulseResponse.Header header, PathWarnings findings, string[] names, double[][] derivatives) => new(
        header with { Warnings = findings.Warnings() },
        new(names.Zip(derivatives, (name, values) => KeyValuePair.Create(name, Summarise(header.Settings, name, values)))));

    /// <summary>Fills a shard's paths of <see cref="Derivatives"/>.</summary>
    public PathWarnings Follow(Shard shard, Workers workers, IProgress<double>? progress)
    {
        DomainCounter domain = new(manifest);
        (int first, int end) = PathsOf(plan, shard);
        long blocks = (end - first + PathsInBlock - 1) / PathsInBlock, done = 0;
        workers.ForEach(blocks, (block, stop) =>
        {
            DomainCounter counted = Follow(first + (int)block * PathsInBlock, () =>
            {
                stop.ThrowIfCancellationRequested();
                progress?.Report(Interlocked.Increment(ref done) / (blocks * (plan.Steps + 1.0)));
            });
            lock (domain) domain.Add(counted);
        });
        return PathWarnings.Of(manifest, plan, start, domain.Report());
    }

    private static int FindShock(Manifest manifest, string? wanted)
    {
        string[] brownian = [.. manifest.Shocks.Where(x => x.Kind == ShockKind.Brownian).Select(x => x.Name)];
        if (brownian.Length == 0 || manifest.Individuals is not null)
            throw new InputException($"{manifest.Model} has no aggregate Brownian shock, so it has no Malliavin derivative.");
        string name = wanted is null
            ? brownian[0]
            : int.TryParse(wanted, out int number) ? brownian.ElementAtOrDefault(number - 1) ?? wanted : wanted;
        return brownian.Contains(name)
            ? manifest.Shocks.ToList().FindIndex(x => x.Name == name)
            : throw new InputException(
                $"--shock {wanted}: the Brownian shocks are {Excerpt.List(brownian)}. Give a name, or a number from 1.");
    }

    // Rows 2i and 2i + 1 are the two economies of a path.
    private DomainCounter Follow(int first, Action stepped)
    {
        int count = (int)Math.Min(PathsInBlock, Paths - first);
        using Economies economies = new(bundle, 2 * count);
        economies.Step.Fill(start.State);
        for (int row = 0; row < 2 * count; row++)
        {
            economies.Draw(row, null);
            economies.Step[Ports.Shocks, row][shock] = row % 2 == 0 ? 1 : -1;
        }
        economies.Evaluate(Nudge * Nudge);

        DomainCounter domain = new(manifest);
        RandomKey key = new(plan.Seed, Purpose.AggregateShock);
        for (long step = 0, last = plan.Steps; step <= last; step++)
        {
            economies.Advance();
            for (int row = 0; row < 2 * count; row++)
                economies.Draw(row, first + row / 2 == plan.Economies ? null : key[first + row / 2][step]);
            economies.Evaluate(plan.Dt);
            for (int path = 0; path < count; path++)
            {
                domain.Count(2 * path, economies.Step);
                if (step % plan.StepsPerDate == 0) Record(economies.Step, path, step / plan.StepsPerDate * Paths + first + path);
            }
            stepped();
        }
        return domain;
    }

    private void Record(GraphRun step, int path, long place)
    {
        int column = 0;
        foreach (string variable in manifest.Observables)
        {
            ReadOnlySpan<double> up = step[variable, 2 * path], down = step[variable, 2 * path + 1];
            for (int i = 0; i < up.Length; i++) Derivatives[column++][place] = (up[i] - down[i]) / (2 * Nudge);
        }
    }

    private static Table Summarise(Plan plan, string name, double[] values)
    {
        if (!Array.TrueForAll(values, double.IsFinite))
        {
            throw new SolutionException(
                $"The response of {name} is NaN on some path. Start nearer the default state, or shorten --dt.");
        }
        double[][] dates = [.. values.Chunk(plan.Economies + 1)];
        double[][] sorted = [.. dates.Select(date => date[..^1].Order().ToArray())];
        double[] means = [.. sorted.Select(date => date.Average())];
        int n = plan.Economies;
        return new([
            (DatasetIndex.TimeColumn, [.. dates.Select((_, date) => plan.Time(date))]),
            ("no_shocks", [.. dates.Select(date => date[^1])]),
            ("mean", means),
            ("se", [.. sorted.Zip(means, (date, mean) => Math.Sqrt(date.Sum(x => (x - mean) * (x - mean)) / (n * (n - 1.0))))]),
            .. Percentiles.Select(p => ($"p{p}", sorted.Select(date => CrossSection.Quantile(date, p / 100.0)).ToArray()))]);
    }
}
