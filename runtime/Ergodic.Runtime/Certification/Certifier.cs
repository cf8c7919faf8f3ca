namespace Ergodic.Runtime;

/// <summary>Measures a bundle's errors out of sample, by the rules in its manifest.</summary>
/// <remarks>
/// <code>
/// 1. For each coverage (domain, simulated, drawn), simulate fresh paths with the step graph.
/// 2. Run the residual graph at every state, and compare the graphs with each other (Consistency).
/// 3. Where a rule has a damping rate, turn the residuals into errors of the unknown (BackwardSweep).
/// 4. With a finite horizon, also test the first-order conditions (Optimality) and Monte Carlo means (FreshPaths).
/// 5. For backward variables, add up the residuals along discounted paths, wherever they lead (PathsAhead).
/// 6. Set each rule's largest or root-mean-square error against its limit.
/// </code>
/// docs/certificate.md lists the checks.
/// </remarks>
internal sealed class Certifier
{
    /// <summary>The most sampling error that a check over whole paths allows for, as a multiple of its limit.</summary>
    public const double MostNoise = 20;

    // How many standard errors of a Monte Carlo mean are put down to sampling.
    private const double StandardErrorsAllowed = 3;

    private const int DrawnPaths = 64, SimulatedPaths = 16, Steps = 60, BurnInSteps = 200;

    // Steps from a drawn state start short, since it has fast transients, and grow by this factor.
    private const double StepGrowth = 1.12;

    private readonly Bundle bundle;
    private readonly Manifest manifest;
    private readonly StartOf starts;
    private readonly Consistency consistency;
    private readonly Dictionary<CheckRule, Tally> tallies;

    private Certifier(Bundle bundle, StartOf starts)
    {
        this.bundle = bundle;
        this.starts = starts;
        manifest = bundle.Manifest;
        consistency = new(bundle);
        tallies = manifest.Checks.ToDictionary(rule => rule, _ => new Tally());
    }

    /// <summary>Parameters with a range are tried all over it, unless values are given for them.</summary>
    public static Certificate Measure(Bundle bundle, long seed, IReadOnlyDictionary<string, double>? parameters = null)
    {
        // Each coverage draws from the key of its own number, and the parameters from that of -1.
        RandomKey key = new(seed, Purpose.Certificate);
        return new Certifier(bundle, Starts(bundle, key[-1], parameters)).Measure(key);
    }

    /// <summary>The default state, at the given parameters or else at some across their ranges.</summary>
    public static StartOf Starts(Bundle bundle, RandomKey key, IReadOnlyDictionary<string, double>? parameters = null)
    {
        Dictionary<string, double[]> commonStart = new Start(bundle, values: parameters).State;
        bool acrossBox = parameters is null && bundle.Manifest.Ranges is not null;
        return (path, paths) => acrossBox
            ? new Start(bundle, values: Start.AcrossBox(bundle.Manifest, path, paths, key)).State
            : commonStart;
    }

    private Certificate Measure(RandomKey key)
    {
        foreach (Coverage coverage in new[] { Coverage.Domain, Coverage.Simulated, Coverage.Drawn })
        {
            // The consistency checks need simulated paths, even if no rule does.
            if (coverage == Coverage.Simulated || RulesOver(coverage).Length > 0)
                MeasureResiduals(coverage, key[(int)coverage]);
        }
        if (manifest.Horizon is { } horizon) MeasureWholePaths(horizon, key[(int)Coverage.Paths]);
        foreach (CheckRule rule in RulesOver(Coverage.Ahead))
        {
            Outlook outlook = new PathsAhead(bundle, starts).Follow(rule.Output, key[(int)Coverage.Ahead]);
            tallies[rule].Add(outlook.Errors);
            foreach (CheckRule growth in RulesOver(Coverage.Transversality).Where(x => x.Output == rule.Output))
                tallies[growth].Add(Math.Max(outlook.DiscountGrowth, 0));
        }

        IEnumerable<Check> ofRules =
            tallies.Keys.Select(rule => tallies[rule].Against(rule.Name, rule.Statistic, rule.Limit, rule.Description));
        return new([.. ofRules, .. consistency.Checks()]);
    }

    private CheckRule[] RulesOver(Coverage coverage) => [.. tallies.Keys.Where(rule => rule.Over == coverage)];

    private double StepLength(Coverage coverage, int step) => coverage == Coverage.Domain
        ? Math.Min(manifest.Step * Math.Pow(StepGrowth, step), manifest.LongestStep)
        : manifest.LongestStep;

    private void MeasureResiduals(Coverage coverage, RandomKey key)
    {
        int paths = coverage == Coverage.Simulated ? SimulatedPaths : DrawnPaths;
        int steps = manifest.Horizon?.Periods ?? Steps;
        int burnIn = coverage == Coverage.Simulated && manifest.Horizon is null ? BurnInSteps : 0;
        using Economies economies = new(bundle, paths);
        using GraphRun residual = new(bundle[BundleFiles.Residual], paths);
        for (int path = 0; path < paths; path++) economies.Step.Fill(path, starts(path, paths));

        // Each output that a rule reads, by step, for all paths.
        CheckRule[] rules = RulesOver(coverage);
        Dictionary<string, List<double[]>> outputs =
            rules.Select(rule => rule.Output).Distinct().ToDictionary(name => name, _ => new List<double[]>());
        DomainCounter domain = new(manifest);
        var inside = new bool[steps, paths];
        for (int step = -burnIn; step < steps; step++, economies.Advance())
        {
            if (coverage == Coverage.Drawn || (coverage == Coverage.Domain && step == 0))
                DrawStates(economies.Step, key[-1 - step]);
            for (int path = 0; path < paths; path++) economies.Draw(path, key[path][step]);
            economies.Evaluate(StepLength(coverage, step));
            if (step < 0) continue;

            foreach (string state in residual.Inputs.Where(economies.Step.Has))
                economies.Step[state].CopyTo(residual[state], 0);
            residual.Run();
            foreach ((string name, List<double[]> byStep) in outputs) byStep.Add([.. residual[name]]);
            for (int path = 0; path < paths; path++) inside[step, path] = domain.Count(path, economies.Step);
            consistency.Measure(economies.Step, residual, step);
        }
        if (coverage == Coverage.Simulated) consistency.AddSimulatedDomain(domain.Report());

        foreach (CheckRule rule in rules)
            for (int path = 0; path < paths; path++) TallyPath(rule, outputs[rule.Output], inside, path);
    }

    // Nothing is claimed of states outside the domain, but the sweep carries their errors back to the states that
    // lead to them.
    private void TallyPath(CheckRule rule, List<double[]> byStep, bool[,] inside, int path)
    {
        AgentLayout? agents = rule.Damping is null ? null : manifest.Agents!;
        BackwardSweep? sweep = agents is null ? null : new(agents.Types, agents.Grid.Length);
        var error = new double[agents is null ? 0 : agents.Types * agents.Grid.Length];
        int nodesInside = agents is null ? 0 : NodesInDomain(agents);
        int width = byStep[0].Length / inside.GetLength(1), last = byStep.Count - 1;
        for (int step = last; step >= 0; step--)
        {
            ReadOnlySpan<double> output = byStep[step].AsSpan(width * path, width);

            // The last residual is taken to last for ever, as if its step were infinitely long.
            double inverseDt = step == last ? 0 : 1 / StepLength(rule.Over, step);
            sweep?.Step(output, rate: inverseDt + rule.Damping!.Value, carry: inverseDt, error);
            if (!inside[step, path]) continue;
            if (agents is null) tallies[rule].Add(output);
            for (int type = 0; type < agents?.Types; type++)
                tallies[rule].Add(error.AsSpan(type * agents.Grid.Length, nodesInside));
        }
    }

    private int NodesInDomain(AgentLayout agents) =>
        agents.Grid.Count(node => node <= manifest.Domain[agents.State].High.Entries[0]);

    // Replaces every path's state by a draw from the sample graph, at the path's own parameters.
    private void DrawStates(GraphRun step, RandomKey key)
    {
        using GraphRun sample = new(bundle[BundleFiles.Sample], step.Batch);
        double[] uniforms = sample[Ports.Uniforms];
        for (int i = 0; i < uniforms.Length; i++) uniforms[i] = key[i].Uniform;
        foreach (string name in manifest.Ranged) step[name].CopyTo(sample[name], 0);
        sample.Run();
        foreach (string state in manifest.States) sample[state].CopyTo(step[state], 0);
    }

    // The first states as training drew them, since the domain reaches as far. Older bundles have only the default.
    private StartOf SpreadStarts(RandomKey key) => !bundle.Has(BundleFiles.Sample) ? starts : (path, paths) =>
    {
        Dictionary<string, double[]> start = new(starts(path, paths));
        using GraphRun sample = new(bundle[BundleFiles.Sample], 1);
        sample.Fill(start);
        PathShocks.Draw(sample[Ports.Shocks], [.. manifest.Shocks], key, path, period: -1, antithetic: false);
        sample.Run();
        foreach (string state in manifest.States) start[state] = [.. sample[state]];
        return start;
    };

    private void MeasureWholePaths(Horizon horizon, RandomKey key)
    {
        Workers workers = new(Environment.ProcessorCount);
        (double gain, double firstOrder) = Optimality.Measure(bundle, key[0], SpreadStarts(key[2]), workers);
        foreach (CheckRule rule in RulesOver(Coverage.Optimum))
            tallies[rule].Add(rule.Output == Ports.Gain ? gain : firstOrder);

        foreach (CheckRule rule in RulesOver(Coverage.ByState))
            tallies[rule].Add(PredictableGap.Measure(bundle, rule.Output, key[3], SpreadStarts(key[4])));

        IReadOnlyDictionary<string, Average[]> means =
            FreshPaths.Measure(bundle, horizon.Paths, key[1], variates: false, workers, starts);
        foreach (CheckRule rule in RulesOver(Coverage.Paths))
        {
            foreach ((double mean, double standardError) in means[rule.Output])
            {
                // Only what sampling error cannot explain counts. The allowance is capped, since one outlying path
                // gives a standard error that would explain any mean.
                double allowance = Math.Min(StandardErrorsAllowed * standardError, MostNoise * rule.Limit);
                tallies[rule].Add(Math.Max(Math.Abs(mean) - allowance, 0));
            }
        }
    }
}
