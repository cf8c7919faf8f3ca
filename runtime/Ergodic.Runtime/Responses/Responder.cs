namespace Ergodic.Runtime;

/// <summary>
/// Computes impulse responses as Malliavin derivatives (Huang 2023, section 5), from the step graph alone. The
/// derivative of the state is the tangent of its flow, started at the shock's column of its volatility. Central
/// differences with common random numbers give it.
/// </summary>
/// <remarks>
/// <code>
/// 1. Start each path as twin economies, and move them by +h and -h of the Brownian shock, in a step of length h².
/// 2. Give the twins the same later shocks. One further path has none.
/// 3. At each date, the response of an observable is the twins' difference over 2h.
/// 4. Take its mean and percentiles over the paths.
/// </code>
/// </remarks>
internal sealed class Responder
{
    // This is h.
    private const double Perturbation = 1e-4;

    private const double DefaultYears = 20, DefaultEvery = 0.25;
    private const int PathsInBatch = 16;
    private const long MostNumbers = 200_000_000;

    private static readonly int[] Percentiles = [5, 25, 40, 50, 60, 75, 95];

    private readonly Bundle bundle;
    private readonly Manifest manifest;
    private readonly Plan plan;
    private readonly Start start;
    private readonly int shock;

    public Responder(Bundle bundle, ResponseSettings settings)
    {
        this.bundle = bundle;
        manifest = bundle.Manifest;
        shock = FindShock(manifest, settings.Shock);
        if (settings.Paths < 2) throw new InputException($"--paths must be 2 or more, not {settings.Paths}.");
        SimulationSettings paths = new()
        {
            Economies = settings.Paths,
            Agents = 0,
            Years = settings.Years,
            Every = settings.Every,
            Dt = settings.Dt,
            Seed = settings.Seed,
            Start = settings.Start,
            Set = settings.Set,
            Threads = settings.Threads,
        };
        plan = Plan.For(paths, manifest, DefaultYears, DefaultEvery);
        start = new(bundle, settings.Start, settings.Set);
        Names = [.. manifest.Observables.SelectMany(manifest.Columns)];
        Derivatives = Allocate(Names, plan);
    }

    /// <summary>The columns of the observables.</summary>
    public string[] Names { get; }

    /// <summary>By observable, then date, then path. The last path has no later shocks.</summary>
    public double[][] Derivatives { get; }

    public ImpulseResponse.Header Header => new(
        Format: 1, bundle.Model, bundle.Hash, manifest.Shocks[shock].Name, plan,
        Warnings: [], manifest.RecordedVariables(panel: false));

    private long Paths => plan.Economies + 1L;

    public static ImpulseResponse Run(
        Bundle bundle, ResponseSettings settings, IProgress<double>? progress, CancellationToken cancellation)
    {
        Responder responder = new(bundle, settings);
        Workers workers = new(settings.Threads ?? Environment.ProcessorCount, cancellation);
        PathWarnings warnings = responder.Simulate(Shard.Whole, workers, progress);
        return Summarise(responder.Header, warnings, responder.Names, responder.Derivatives);
    }

    /// <summary>Room for <see cref="Derivatives"/>, if the memory holds it.</summary>
    public static double[][] Allocate(string[] names, Plan plan)
    {
        double numbersEach = plan.Dates * (plan.Economies + 1.0);
        if (names.Length * numbersEach > MostNumbers)
        {
            throw new InputException($"Quantiles need every path in memory, and that is over {MostNumbers:N0} numbers. "
                + "Lower --paths or raise --every.");
        }

        // Summarising an observable takes two more copies of it.
        double bytes = sizeof(double) * (names.Length + 2) * numbersEach;
        Capacity.RequireMemory(bytes, "Keeping every path", "Lower --paths, raise --every");
        return [.. names.Select(_ => new double[(long)numbersEach])];
    }

    /// <summary>The paths that fall to a shard. They are whole batches, so that shards change no number.</summary>
    public static (int First, int End) PathsOf(Plan plan, Shard shard)
    {
        int paths = plan.Economies + 1;
        (long first, long end) = shard.Share((paths + PathsInBatch - 1) / PathsInBatch);
        return ((int)Math.Min(first * PathsInBatch, paths), (int)Math.Min(end * PathsInBatch, paths));
    }

    public static ImpulseResponse Summarise(
        ImpulseResponse.Header header, PathWarnings warnings, string[] names, double[][] derivatives)
    {
        OrderedDictionary<string, Table> tables = [];
        foreach ((string name, double[] values) in names.Zip(derivatives))
            tables.Add(name, Summarise(header.Settings, name, values));
        return new(header with { Warnings = warnings.Messages() }, tables);
    }

    /// <summary>Fills a shard's paths of <see cref="Derivatives"/>.</summary>
    public PathWarnings Simulate(Shard shard, Workers workers, IProgress<double>? progress)
    {
        DomainCounter domain = new(manifest);
        (int first, int end) = PathsOf(plan, shard);
        long batches = (end - first + PathsInBatch - 1) / PathsInBatch, stepsDone = 0;
        workers.ForEach(batches, (batch, stop) =>
        {
            DomainCounter counted = SimulateBatch(first + (int)batch * PathsInBatch, stepped: () =>
            {
                stop.ThrowIfCancellationRequested();
                progress?.Report(Interlocked.Increment(ref stepsDone) / (batches * (plan.Steps + 1.0)));
            });
            lock (domain) domain.Add(counted);
        });
        return PathWarnings.Of(manifest, plan, start, domain.Report());
    }

    // The user gives a name, or a number from 1 among the Brownian shocks.
    private static int FindShock(Manifest manifest, string? wanted)
    {
        string[] brownian = [.. manifest.Shocks.Where(x => x.Kind == ShockKind.Brownian).Select(x => x.Name)];
        if (brownian.Length == 0 || manifest.Individuals is not null)
        {
            throw new InputException(
                $"{manifest.Model} has no aggregate Brownian shock, so it has no Malliavin derivative.");
        }

        string name = wanted ?? brownian[0];
        if (int.TryParse(wanted, out int number)) name = brownian.ElementAtOrDefault(number - 1) ?? name;
        if (!brownian.Contains(name))
        {
            throw new InputException($"--shock {wanted}: the Brownian shocks are {Excerpt.List(brownian)}. "
                + "Give a name, or a number from 1.");
        }
        return manifest.Shocks.ToList().FindIndex(x => x.Name == name);
    }

    // Rows 2i and 2i + 1 are the twins of a path.
    private DomainCounter SimulateBatch(int firstPath, Action stepped)
    {
        int count = (int)Math.Min(PathsInBatch, Paths - firstPath);
        using Economies twins = new(bundle, 2 * count);
        twins.Step.Fill(start.State);
        for (int row = 0; row < 2 * count; row++)
        {
            twins.Draw(row, null);
            twins.Step[Ports.Shocks, row][shock] = row % 2 == 0 ? 1 : -1;
        }

        // The graph multiplies a shock by the root of the step's length.
        twins.Evaluate(dt: Perturbation * Perturbation);

        DomainCounter domain = new(manifest);
        RandomKey key = new(plan.Seed, Purpose.AggregateShock);
        for (long step = 0, last = plan.Steps; step <= last; step++)
        {
            twins.Advance();
            for (int row = 0; row < 2 * count; row++)
            {
                int path = firstPath + row / 2;
                twins.Draw(row, path == Paths - 1 ? null : key[path][step]);
            }
            twins.Evaluate(plan.Dt);

            (long date, long stepInDate) = Math.DivRem(step, plan.StepsPerDate);
            for (int pair = 0; pair < count; pair++)
            {
                domain.Count(2 * pair, twins.Step);
                if (stepInDate == 0) Record(twins.Step, pair, place: date * Paths + firstPath + pair);
            }
            stepped();
        }
        return domain;
    }

    private void Record(GraphRun step, int pair, long place)
    {
        int column = 0;
        foreach (string variable in manifest.Observables)
        {
            ReadOnlySpan<double> up = step[variable, 2 * pair], down = step[variable, 2 * pair + 1];
            for (int i = 0; i < up.Length; i++) Derivatives[column++][place] = (up[i] - down[i]) / (2 * Perturbation);
        }
    }

    private static Table Summarise(Plan plan, string name, double[] values)
    {
        if (!Array.TrueForAll(values, double.IsFinite))
        {
            throw new SolutionException(
                $"The response of {name} is NaN on some path. Start nearer the default state, or shorten --dt.");
        }

        int shockedPaths = plan.Economies;
        double[][] byDate = [.. values.Chunk(shockedPaths + 1)];
        double[][] sorted = [.. byDate.Select(paths => paths[..shockedPaths].Order().ToArray())];
        double[] means = [.. sorted.Select(paths => paths.Average())];
        return new(
        [
            (DatasetIndex.TimeColumn, [.. byDate.Select((_, date) => plan.Time(date))]),
            ("no_shocks", [.. byDate.Select(paths => paths[^1])]),
            ("mean", means),
            ("se", [.. sorted.Zip(means, StandardError)]),
            .. Percentiles.Select(percent => ($"p{percent}", Percentile(percent))),
        ]);

        double StandardError(double[] paths, double mean) =>
            Math.Sqrt(paths.Sum(x => (x - mean) * (x - mean)) / (shockedPaths * (shockedPaths - 1.0)));

        double[] Percentile(int percent) => [.. sorted.Select(paths => CrossSection.Quantile(paths, percent / 100.0))];
    }
}
