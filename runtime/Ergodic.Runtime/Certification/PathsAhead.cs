namespace Ergodic.Runtime;

/// <summary>A state on a path, and the share of its start's discounted time that is spent there.</summary>
internal sealed record Visit(double[] State, double Occupancy, double Error);

/// <summary>What the paths from some starts show of one unknown.</summary>
/// <param name="Errors">Its error at each start, in the model's unit.</param>
/// <param name="DiscountGrowth">The mean yearly growth of the log discount factor, late in the paths.</param>
/// <param name="Visits">Where the paths went, if that was asked for.</param>
internal sealed record Outlook(double[] Errors, double DiscountGrowth, List<Visit> Visits);

/// <summary>Estimates the error of a backward variable itself, from its residuals wherever its paths lead.</summary>
/// <remarks>
/// An equation that is cut off at the ends of a range has a family of exact solutions, so small residuals within the
/// range prove little. By the Feynman-Kac formula, the error is to first order the expected discounted sum of the
/// residuals along paths that have the drift b + σ ∂h/∂Z and the discount rate -∂h/∂Y. Those paths may leave the range,
/// and a residual that they meet out there counts like any other.
/// <code>
/// 1. Choose starts within the domain: the default state, the extremes of each state, and some others.
/// 2. Follow several paths from each through ahead.onnx, which chooses its own step lengths.
/// 3. For each start, take the discounted mean of the residual, times the model's unit of error at that start.
/// </code>
/// </remarks>
internal sealed class PathsAhead(Bundle bundle, StartOf parameters)
{
    private const int Starts = 16, Candidates = 1024, Steps = 96;

    // Paths from each start. A model with many states gets fewer, since each step costs far more.
    private const int MostReplicates = 64, FewestReplicates = 6;

    private readonly Manifest manifest = bundle.Manifest;

    private int StateSize => manifest.States.Sum(SizeOf);

    /// <summary>The unknown is named by its rule, and its entries follow those of the rules before it.</summary>
    public Outlook Follow(string unknown, RandomKey key, bool keepVisits = false)
    {
        int replicates = Math.Clamp(MostReplicates / StateSize, FewestReplicates, MostReplicates);
        using GraphRun run = new(bundle[BundleFiles.Ahead], Starts * replicates);
        Dictionary<string, double[]>[] starts = ChooseStarts(key[-1]);
        int firstEntry = manifest.Checks.Where(rule => rule.Over == Coverage.Ahead)
            .TakeWhile(rule => rule.Output != unknown).Sum(rule => SizeOf(rule.Output));

        var paths = new Path[run.Batch];
        for (int row = 0; row < run.Batch; row++)
        {
            int start = row / replicates;
            run.Fill(row, starts[start]);
            run[Ports.Selector, row][firstEntry + start % SizeOf(unknown)] = 1;
            paths[row] = new() { LastGoodState = Read(run, row, name => name) };
        }

        for (int step = 0; step < Steps && paths.Any(path => path.GoesOn); step++)
        {
            // Paths come in antithetic pairs.
            for (int row = 0; row < run.Batch; row++)
                PathShocks.Draw(run[Ports.Shocks, row], [.. manifest.Shocks], key, row, step, antithetic: true);
            run.Run();
            for (int row = 0; row < run.Batch; row++) Advance(paths[row], run, row, step, keepVisits);
        }
        return Summarise([.. paths.Chunk(replicates)]);
    }

    private static Outlook Summarise(Path[][] byStart)
    {
        List<Visit> visits = [];
        var errors = new double[byStart.Length];
        foreach ((int start, Path[] paths) in byStart.Index())
        {
            double time = paths.Sum(path => path.DiscountedTime);
            double scale = time > 0 ? paths[0].ErrorUnit / time : 0;
            errors[start] = paths.Sum(path => path.DiscountedResidual) * scale;
            visits.AddRange(paths.SelectMany(path => path.Visits)
                .Select(visit => visit with { Occupancy = visit.Occupancy / time, Error = visit.Error * scale }));
        }
        Path[] all = [.. byStart.SelectMany(paths => paths)];
        double lateTime = all.Sum(path => path.LateTime);
        return new(errors, lateTime > 0 ? all.Sum(path => path.LateLogDiscount) / lateTime : 0, visits);
    }

    private int SizeOf(string variable) => manifest.Variables[variable].Shape.Aggregate(1, (size, axis) => size * axis);

    private void Advance(Path path, GraphRun run, int row, int step, bool keepVisits)
    {
        double dt = run[Ports.AheadLength][row];
        double rate = run[Ports.AheadDiscountRate][row];
        double residual = run[Ports.AheadResidual][row];
        double[] next = Read(run, row, Ports.Next);

        // A step that overshot into states where the model is not defined is taken again, with other shocks.
        if (!path.GoesOn || !double.IsFinite(dt + rate + residual + next.Sum()))
        {
            Write(run, row, path.LastGoodState);
            return;
        }
        if (step == 0) path.ErrorUnit = Math.Abs(run[Ports.AheadErrorUnit][row]);
        path.LastGoodState = Read(run, row, name => name);

        double weight = path.Discount * Math.Exp(-rate * dt / 2) * dt;
        path.DiscountedTime += weight;
        path.DiscountedResidual += weight * residual;
        path.Discount *= Math.Exp(-rate * dt);
        if (keepVisits) path.Visits.Add(new(path.LastGoodState, weight, weight * residual));
        if (step >= Steps / 2)
        {
            path.LateTime += dt;
            path.LateLogDiscount -= rate * dt;
        }
        path.GoesOn = run[Ports.AheadGoesOn][row] > 0;
        Write(run, row, next);
    }

    private double[] Read(GraphRun run, int row, Func<string, string> portOf)
    {
        List<double> joined = [];
        foreach (string state in manifest.States) joined.AddRange(run[portOf(state), row]);
        return [.. joined];
    }

    private void Write(GraphRun run, int row, ReadOnlySpan<double> joined)
    {
        foreach (string name in manifest.States)
        {
            Span<double> state = run[name, row];
            joined[..state.Length].CopyTo(state);
            joined = joined[state.Length..];
        }
    }

    private Dictionary<string, double[]>[] ChooseStarts(RandomKey key)
    {
        using GraphRun sample = new(bundle[BundleFiles.Sample], Candidates);
        for (int row = 0; row < Candidates; row++) sample.Fill(row, parameters(row % Starts, Starts));
        double[] uniforms = sample[Ports.Uniforms];
        for (int i = 0; i < uniforms.Length; i++) uniforms[i] = key[i].Uniform;
        sample.Run();

        DomainCounter domain = new(manifest);
        (int Row, double[] State)[] inside = [.. Enumerable.Range(0, Candidates)
            .Where(row => domain.Count(row, sample)).Select(row => (row, Read(sample, row, name => name)))];
        IEnumerable<int> extremes = Enumerable.Range(0, inside.Length == 0 ? 0 : StateSize).SelectMany(entry =>
            new[] { inside.MinBy(x => x.State[entry]).Row, inside.MaxBy(x => x.State[entry]).Row });

        Dictionary<string, double[]> At(int row) => new(parameters(row % Starts, Starts)
            .Select(x => manifest.States.Contains(x.Key) ? new(x.Key, sample[x.Key, row].ToArray()) : x));
        IEnumerable<int> rows = extremes.Take(Starts / 2).Union(inside.Select(x => x.Row));
        Dictionary<string, double[]> atDefault = parameters(Starts - 1, Starts);
        return [.. rows.Select(At).Prepend(atDefault).Concat(Enumerable.Repeat(atDefault, Starts)).Take(Starts)];
    }

    private sealed class Path
    {
        public required double[] LastGoodState { get; set; }

        public bool GoesOn { get; set; } = true;

        public double Discount { get; set; } = 1;

        public double ErrorUnit { get; set; }

        public double DiscountedTime { get; set; }

        public double DiscountedResidual { get; set; }

        public double LateTime { get; set; }

        public double LateLogDiscount { get; set; }

        public List<Visit> Visits { get; } = [];
    }
}
