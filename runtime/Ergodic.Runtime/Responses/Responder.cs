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
    private readonly string[] names;

    // By observable, then date, then path. The last path has no later shocks.
    private readonly double[][] derivatives;

    private Responder(Bundle bundle, ResponseSettings settings)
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
        names = [.. manifest.Observables.SelectMany(manifest.Columns)];
        if ((double)names.Length * plan.Dates * Paths > MostNumbers)
        {
            throw new InputException($"Quantiles need every path in memory, and that is over {MostNumbers:N0} numbers. "
                + "Lower --paths or raise --every.");
        }
        derivatives = [.. names.Select(_ => new double[plan.Dates * Paths])];
    }

    private long Paths => plan.Economies + 1L;

    public static ImpulseResponse Run(
        Bundle bundle, ResponseSettings settings, IProgress<double>? progress, CancellationToken cancellation)
    {
        Responder responder = new(bundle, settings);
        DomainCounter domain = new(bundle.Manifest);
        long blocks = (responder.Paths + PathsInBlock - 1) / PathsInBlock, done = 0;
        new Workers(settings.Threads ?? Environment.ProcessorCount, cancellation).ForEach(blocks, (block, stop) =>
        {
            DomainCounter counted = responder.Follow((int)block * PathsInBlock, () =>
            {
                stop.ThrowIfCancellationRequested();
                progress?.Report(Interlocked.Increment(ref done) / (blocks * (responder.plan.Steps + 1.0)));
            });
            lock (domain) domain.Add(counted);
        });

        string[] warnings =
        [
            .. responder.start.Warnings,
            .. domain.Report().Warnings("simulated steps"),
            .. responder.plan.Warnings(bundle.Manifest),
        ];
        return new(
            new(Format: 1, bundle.Model, bundle.Hash, bundle.Manifest.Shocks[responder.shock].Name, responder.plan, warnings,
                Glossary.Recorded(bundle.Manifest, panel: false)),
            new(responder.names.Zip(
                responder.derivatives, (name, values) => KeyValuePair.Create(name, responder.Summarise(name, values)))));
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
            for (int i = 0; i < up.Length; i++) derivatives[column++][place] = (up[i] - down[i]) / (2 * Nudge);
        }
    }

    private Table Summarise(string name, double[] values)
    {
        if (!Array.TrueForAll(values, double.IsFinite))
        {
            throw new SolutionException(
                $"The response of {name} is NaN on some path. Start nearer the default state, or shorten --dt.");
        }
        double[][] dates = [.. values.Chunk((int)Paths)], sorted = [.. dates.Select(date => date[..^1].Order().ToArray())];
        double[] means = [.. sorted.Select(date => date.Average())];
        int n = plan.Economies;
        return new([
            (Dataset.TimeColumn, [.. dates.Select((_, date) => plan.Time(date))]),
            ("no_shocks", [.. dates.Select(date => date[^1])]),
            ("mean", means),
            ("se", [.. sorted.Zip(means, (date, mean) => Math.Sqrt(date.Sum(x => (x - mean) * (x - mean)) / (n * (n - 1.0))))]),
            .. Percentiles.Select(p => ($"p{p}", sorted.Select(date => CrossSection.Quantile(date, p / 100.0)).ToArray()))]);
    }
}
