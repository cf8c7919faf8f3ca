namespace Ergodic.Runtime;

/// <summary>
/// Measures a bundle's graphs along fresh paths: some from draws across the domain, some from the default state.
/// </summary>
internal static class Certifier
{
    /// <summary>The most sampling error that a check over whole paths allows for, in its own limits.</summary>
    public const double MostNoise = 20;

    private const int DrawnPaths = 64, SimulatedPaths = 16, Steps = 60, BurnInSteps = 200;

    /// <summary>Parameters with a range are tried all over it, unless values are given for them.</summary>
    public static Certificate Measure(Bundle bundle, long seed, IReadOnlyDictionary<string, double>? parameters = null)
    {
        RandomKey key = new(seed, Purpose.Certificate);
        Dictionary<string, double[]> only = new Start(bundle, values: parameters).State;
        StartOf starts = (row, rows) => parameters is not null || bundle.Manifest.Ranges is null
            ? only
            : new Start(bundle, values: Start.AcrossBox(bundle.Manifest, row, rows, key[-1])).State;
        Consistency consistency = new(bundle);
        Dictionary<CheckRule, Tally> tallies = bundle.Manifest.Checks.ToDictionary(rule => rule, _ => new Tally());
        foreach (Coverage coverage in new[] { Coverage.Domain, Coverage.Simulated, Coverage.Drawn })
        {
            if (coverage == Coverage.Simulated || tallies.Keys.Any(rule => rule.Over == coverage))
                Follow(bundle, coverage, key[(int)coverage], starts, tallies, consistency);
        }
        if (bundle.Manifest.Horizon is { } horizon) MeasureWholePaths(bundle, horizon, key[(int)Coverage.Paths], starts, tallies);
        return new([
            .. tallies.Select(x => x.Value.Against(x.Key.Name, x.Key.Statistic, x.Key.Limit, x.Key.Description)),
            .. consistency.Checks()]);
    }

    private static void MeasureWholePaths(
        Bundle bundle, Horizon horizon, RandomKey key, StartOf starts, Dictionary<CheckRule, Tally> tallies)
    {
        Workers workers = new(Environment.ProcessorCount);
        (double gain, double firstOrder) = Optimality.Measure(bundle, key[0], starts, workers);
        IReadOnlyDictionary<string, Average[]> means =
            FreshPaths.Measure(bundle, horizon.Paths, key[1], variates: false, workers, starts);
        foreach ((CheckRule rule, Tally tally) in tallies)
        {
            if (rule.Over == Coverage.Optimum) tally.Add(rule.Output == Ports.Gain ? gain : firstOrder);

            // Only what sampling error cannot explain counts as a gap. One wild path has an error that would explain anything.
            if (rule.Over != Coverage.Paths) continue;
            foreach ((double mean, double error) in means[rule.Output])
                tally.Add(Math.Max(Math.Abs(mean) - Math.Min(3 * error, MostNoise * rule.Limit), 0));
        }
    }

    private static void Follow(
        Bundle bundle, Coverage coverage, RandomKey key, StartOf starts, Dictionary<CheckRule, Tally> tallies,
        Consistency consistency)
    {
        Manifest manifest = bundle.Manifest;
        int paths = coverage == Coverage.Simulated ? SimulatedPaths : DrawnPaths;
        using Economies economies = new(bundle, paths);
        using GraphRun residual = new(bundle[BundleFiles.Residual], paths);
        for (int row = 0; row < paths; row++) economies.Step.Fill(row, starts(row, paths));

        // Steps start short, since a drawn state has fast transients.
        double Length(int step) => coverage == Coverage.Domain
            ? Math.Min(manifest.Step * Math.Pow(1.12, step), manifest.LongestStep)
            : manifest.LongestStep;

        CheckRule[] rules = [.. tallies.Keys.Where(rule => rule.Over == coverage)];
        Dictionary<string, List<double[]>> outputs =
            rules.Select(rule => rule.Output).Distinct().ToDictionary(name => name, _ => new List<double[]>());
        DomainCounter domain = new(manifest);
        int steps = manifest.Horizon?.Periods ?? Steps;
        int burnIn = coverage == Coverage.Simulated && manifest.Horizon is null ? BurnInSteps : 0;
        var inside = new bool[steps, paths];
        for (int step = -burnIn; step < steps; step++, economies.Advance())
        {
            if (coverage == Coverage.Drawn || (coverage == Coverage.Domain && step == 0))
                DrawStates(bundle, economies, key[-1 - step]);
            for (int row = 0; row < paths; row++) economies.Draw(row, key[row][step]);
            economies.Evaluate(Length(step));
            if (step < 0) continue;

            foreach (string state in residual.Inputs.Where(economies.Step.Has)) economies.Step[state].CopyTo(residual[state], 0);
            residual.Run();
            foreach ((string name, List<double[]> values) in outputs) values.Add([.. residual[name]]);
            for (int row = 0; row < paths; row++) inside[step, row] = domain.Count(row, economies.Step);
            consistency.Measure(economies.Step, residual, step);
        }
        consistency.Covered(coverage, domain.Report());

        foreach (CheckRule rule in rules)
        {
            for (int row = 0; row < paths; row++)
            {
                // The sweep supposes that the last residual lasts for ever. Nothing is claimed of states outside the domain,
                // but errors there count for the states that lead to them.
                BackwardSweep? sweep = rule.Damping is null ? null : new(manifest.Agents!.Types, manifest.Agents.Grid.Length);
                var error = new double[sweep is null ? 0 : manifest.Agents!.Types * manifest.Agents.Grid.Length];
                for (int step = steps - 1; step >= 0; step--)
                {
                    double[] batch = outputs[rule.Output][step];
                    ReadOnlySpan<double> values = batch.AsSpan(batch.Length / paths * row, batch.Length / paths);
                    double carry = step < steps - 1 ? 1 / Length(step) : 0;
                    sweep?.Step(values, carry + rule.Damping!.Value, carry, error);
                    if (inside[step, row]) tallies[rule].Add(sweep is null ? values : error);
                }
            }
        }
    }

    private static void DrawStates(Bundle bundle, Economies economies, RandomKey key)
    {
        using GraphRun sample = new(bundle[BundleFiles.Sample], economies.Step.Batch);
        double[] uniforms = sample[Ports.Uniforms];
        for (int i = 0; i < uniforms.Length; i++) uniforms[i] = key[i].Uniform;
        foreach (string name in bundle.Manifest.Ranged) economies.Step[name].CopyTo(sample[name], 0);
        sample.Run();
        foreach (string state in bundle.Manifest.States) sample[state].CopyTo(economies.Step[state], 0);
    }
}

/// <summary>The size of many errors. A NaN among them, or having none to judge by, fails any limit.</summary>
internal sealed class Tally
{
    private double largest, squares;
    private long count;

    public void Add(params ReadOnlySpan<double> errors)
    {
        foreach (double error in errors)
        {
            largest = Math.Max(largest, Math.Abs(error));
            squares += error * error;
            count++;
        }
    }

    public Check Against(string name, Statistic statistic, double limit, string description)
    {
        double value = statistic == Statistic.Max ? largest : Math.Sqrt(squares / count);
        return new(name, count > 0 && double.IsFinite(value) ? value : double.MaxValue, limit, description);
    }
}
