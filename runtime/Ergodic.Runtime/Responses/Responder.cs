namespace Ergodic.Runtime;

/// <summary>
/// Computes impulse responses from the step graph alone. That to a small Brownian shock is a Malliavin derivative
/// (Huang 2023, section 5), which differences with common random numbers give.
/// </summary>
/// <remarks>
/// <code>
/// 1. Start each path as twin economies, after any burn-in, and set them apart (Impulse).
/// 2. Give the twins the same later shocks (Coupling). One further path has none.
/// 3. At each date, the response of an observable is the twins' difference: over 2h, for a derivative.
/// 4. Take its mean and percentiles over the paths.
/// </code>
/// </remarks>
internal sealed class Responder
{
    private const double DefaultYears = 20, DefaultEvery = 0.25;

    // In a model whose step is shorter than this, a jump has played out long before then, and is followed for a year.
    private const double FastStep = 0.005;

    private const int PathsInBatch = 16;
    private const long MostNumbers = 200_000_000;

    private static readonly int[] Percentiles = [5, 25, 40, 50, 60, 75, 95];

    private readonly Bundle bundle;
    private readonly Manifest manifest;
    private readonly Plan plan;
    private readonly Start start;
    private readonly Impulse impulse;

    public Responder(Bundle bundle, ResponseSettings settings)
    {
        this.bundle = bundle;
        manifest = bundle.Manifest;
        if (settings.Paths < 2) throw new InputException($"--paths must be 2 or more, not {settings.Paths}.");
        SimulationSettings paths = new()
        {
            Economies = settings.Paths,
            Agents = 0,
            Years = settings.Years,
            Every = settings.Every,
            Dt = settings.Dt,
            BurnIn = settings.BurnIn,
            Seed = settings.Seed,
            Start = settings.Start,
            Set = settings.Set,
            Threads = settings.Threads,
        };
        bool isFast = manifest.Step < FastStep && Impulse.IsJumpIn(manifest, settings.Shock);
        double scale = isFast && settings is { Years: null, Every: null } ? 1 / DefaultYears : 1;
        plan = Plan.For(paths, manifest, scale * DefaultYears, scale * DefaultEvery);
        start = new(bundle, settings.Start, settings.Set);
        impulse = new(bundle, settings, AfterCalmBurnIn());
        if (plan.BurnIn == 0) start.Warnings.AddRange(impulse.Warnings);
        if (plan.BurnIn == 0 && impulse.IsJump) RequireEffect();
        Names = [.. manifest.Observables.SelectMany(manifest.Columns)];
        Responses = Allocate(Names, plan);
    }

    /// <summary>The columns of the observables.</summary>
    public string[] Names { get; }

    /// <summary>By observable, then date, then path. The last path has no later shocks.</summary>
    public double[][] Responses { get; }

    public ImpulseResponse.Header Header => new(
        Format: 1, bundle.Model, bundle.Hash, impulse.Name, plan,
        Warnings: [], manifest.RecordedVariables(panel: false), impulse.InWords, impulse.Size);

    private long Paths => plan.Economies + 1L;

    public static ImpulseResponse Run(
        Bundle bundle, ResponseSettings settings, IProgress<double>? progress, CancellationToken cancellation)
    {
        Responder responder = new(bundle, settings);
        Workers workers = new(settings.Threads ?? Environment.ProcessorCount, cancellation);
        PathWarnings warnings = responder.Simulate(Shard.Whole, workers, progress);
        return Summarise(responder.Header, warnings, responder.Names, responder.Responses);
    }

    /// <summary>Room for <see cref="Responses"/>, if the memory holds it.</summary>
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
        ImpulseResponse.Header header, PathWarnings warnings, string[] names, double[][] responses)
    {
        OrderedDictionary<string, Table> tables = [];
        foreach ((string name, double[] values) in names.Zip(responses))
            tables.Add(name, Summarise(header.Settings, name, values));
        return new(header with { Warnings = warnings.Messages() }, tables);
    }

    /// <summary>Fills a shard's paths of <see cref="Responses"/>.</summary>
    public PathWarnings Simulate(Shard shard, Workers workers, IProgress<double>? progress)
    {
        DomainCounter domain = new(manifest);
        (int first, int end) = PathsOf(plan, shard);
        long batches = (end - first + PathsInBatch - 1) / PathsInBatch, stepsDone = 0;
        var drifts = new BurnInDrift?[batches];
        workers.ForEach(batches, (batch, stop) =>
        {
            int firstPath = first + (int)batch * PathsInBatch;
            using Economies twins = new(bundle, 2 * (int)Math.Min(PathsInBatch, Paths - firstPath));
            twins.Step.Fill(start.State);
            if (plan.BurnIn > 0) drifts[batch] = BurnIn(twins, firstPath, Stepped);
            DomainCounter counted = SimulateBatch(twins, firstPath, Stepped);
            lock (domain) domain.Add(counted);

            void Stepped()
            {
                stop.ThrowIfCancellationRequested();
                progress?.Report(Interlocked.Increment(ref stepsDone) / (batches * (plan.Steps + 1.0)));
            }
        });
        return PathWarnings.Of(manifest, plan, start, domain.Report()) with { Drift = BurnInDrift.Sum(drifts) };
    }

    // The keys of some paths' shocks at a step, which is negative in the burn-in. The last path has none.
    private RandomKey?[] Keys(int firstPath, int count, long step)
    {
        RandomKey key = new(plan.Seed, Purpose.AggregateShock);
        return [.. Enumerable.Range(firstPath, count)
            .Select(path => path == Paths - 1 ? (RandomKey?)null : key[path][step])];
    }

    private Dictionary<string, double[]> AfterCalmBurnIn()
    {
        using Economies calm = new(bundle, 1);
        calm.Step.Fill(start.State);
        calm.Draw(0, null);
        for (long step = 0; step < plan.BurnInSteps; step++)
        {
            calm.Evaluate(plan.Dt);
            calm.Advance();
        }
        Dictionary<string, double[]> state = new(start.State);
        foreach (string name in manifest.States) state[name] = [.. calm.Step[name]];
        return state;
    }

    private void RequireEffect()
    {
        using Economies pair = new(bundle, 2);
        pair.Step.Fill(start.State);
        for (int row = 0; row < 2; row++) pair.Draw(row, null);
        impulse.AddToShocks(pair, multiple: 1);
        pair.Evaluate(plan.Dt);
        if (manifest.States.Select(Ports.Next).All(next => pair.Step[next, 0].SequenceEqual(pair.Step[next, 1])))
        {
            throw new InputException($"The jump {impulse.Name} cannot happen at this start, or moves no state. "
                + "Give another start with --set.");
        }
    }

    // Moves each pair, as one economy, through the years before the impulse.
    private BurnInDrift? BurnIn(Economies twins, int firstPath, Action stepped)
    {
        int count = twins.Step.Batch / 2;
        using Economies economies = new(bundle, count);
        economies.Step.Fill(start.State);
        double[][] first = [], middle = [];
        for (long steps = plan.BurnInSteps, step = -steps; step < 0; step++)
        {
            foreach ((int row, RandomKey? key) in Keys(firstPath, count, step).Index()) economies.Draw(row, key);
            economies.Evaluate(plan.Dt);
            if (step == -steps) first = Observe();
            if (step == -(steps + 1) / 2) middle = Observe();
            economies.Advance();
            stepped();
        }
        for (int row = 0; row < 2 * count; row++) Twins.Copy(economies.Step, row / 2, twins.Step, row);
        return BurnInDrift.Sum(Observe()
            .Where((values, row) => firstPath + row < Paths - 1 && values.All(double.IsFinite))
            .Select((last, row) => BurnInDrift.Of(Names, first[row], middle[row], last)));

        double[][] Observe() => [.. Enumerable.Range(0, count).Select(row => Observables(economies.Step, row))];
    }

    private DomainCounter SimulateBatch(Economies twins, int firstPath, Action stepped)
    {
        int count = twins.Step.Batch / 2;
        impulse.Apply(twins);
        using Coupling coupling = new(bundle, twins, impulse, plan.Dt);
        DomainCounter domain = new(manifest);
        for (long step = 0, last = plan.Steps - plan.BurnInSteps; step <= last; step++)
        {
            RandomKey?[] keys = Keys(firstPath, count, step);
            coupling.Draw(keys);
            if (step == 0 && impulse.HasPeriods) impulse.AddToShocks(twins, multiple: 1);
            coupling.Evaluate(keys);

            (long date, long stepInDate) = Math.DivRem(step, plan.StepsPerDate);
            for (int pair = 0; pair < count; pair++)
            {
                domain.Count(Twins.Shocked(pair), twins.Step);
                if (stepInDate == 0) Record(twins.Step, pair, place: date * Paths + firstPath + pair);
            }
            coupling.Advance();
            stepped();
        }
        return domain;
    }

    private double[] Observables(GraphRun step, int row) =>
        [.. manifest.Observables.SelectMany(variable => step[variable, row].ToArray())];

    private void Record(GraphRun step, int pair, long place)
    {
        (double[] shocked, double[] other) =
            (Observables(step, Twins.Shocked(pair)), Observables(step, Twins.Other(pair)));
        for (int column = 0; column < shocked.Length; column++)
        {
            double difference = shocked[column] - other[column];
            Responses[column][place] = difference == 0 ? 0 : difference / impulse.Divisor;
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
