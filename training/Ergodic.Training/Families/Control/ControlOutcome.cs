using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>What follows from a policy, however it was found: its value network, its graphs and its results.</summary>
/// <param name="declared">The model as its author wrote it, whose certificate is the same at every preset.</param>
/// <param name="rollouts">The problem that was solved.</param>
/// <param name="key">The draws of the value fit.</param>
internal sealed class ControlOutcome(ControlModel declared, Rollouts rollouts, RandomKey key)
{
    public Rollouts Rollouts => rollouts;

    private ControlModel Model => rollouts.Expressions.Model;

    /// <summary>Names the first state or reward that is not a number on two paths, if there is one.</summary>
    public void RequireFinite(Decisions decisions)
    {
        using var scope = torch.NewDisposeScope();
        PathBatch batch = rollouts.Sampler.Draw(rollouts.Context.Key, firstPath: 0, paths: 2);
        Trajectories paths = rollouts.Simulate(batch, decisions);
        torch.Tensor rewards = paths.End.Records.select(-1, ControlExpressions.RewardEntry);

        static void Require(string what, torch.Tensor values) =>
            Mistakes.RequireFinite(what, SolverContext.Download(values));
        foreach (SimulatedPeriod period in paths.Periods)
        {
            foreach ((Tensor state, torch.Tensor values) in rollouts.Expressions.States.Zip(period.Inputs.States))
                Require($"{state.Name} of period {period.Number}", values);
            Require($"reward of period {period.Number}", rewards.select(Rollouts.PeriodAxis, period.Number));
        }
        Require("objective", paths.Objective);
    }

    /// <summary>The graphs with an untrained value network.</summary>
    public Solution Sketch(Decisions decisions)
    {
        double[][] noRange = [.. Enumerable.Repeat(new double[rollouts.Expressions.Features(0).Size], Model.Periods)];
        return Graphs(decisions, new(rollouts.Expressions.Value.Initial(default), noRange, noRange));
    }

    /// <summary>Fits the value network, and measures the exported graphs on fresh paths.</summary>
    /// <param name="decisions">The policy.</param>
    /// <param name="refined">What the problem with half the period gave, if that was solved.</param>
    public (Solution Solution, Findings Found) Measure(Decisions decisions, Findings? refined = null)
    {
        Solution solution = Graphs(decisions, ValueRegression.Fit(rollouts, decisions, key));
        return (solution, new(solution, rollouts.Recipe, rollouts.Context, refined));
    }

    /// <summary>The same, with the model's results.</summary>
    public Solution WithResults(Decisions decisions, Findings? refined = null)
    {
        (Solution solution, Findings found) = Measure(decisions, refined);

        // These paths are more than the certificate's, which could miss a rare disaster that ruins the results. The
        // paper's method is not held to this: its value is as noisy as the paper's, and is reported with its error.
        bool isPapers = rollouts.Context.Preset == Preset.Paper;
        if (!isPapers && found.ValueNoise > Certifier.MostNoise * Model.Limits.Value)
        {
            throw new SolutionException(
                "Some fresh paths end so far from the rest that the value has a standard error of "
                + $"{found.ValueNoise:0.0e0}, against a limit of {Model.Limits.Value:0.0e0} on its error. "
                + "The policy fails on rare paths: try another --seed.");
        }
        return solution with { Measured = Model.Results(found) };
    }

    private Solution Graphs(Decisions decisions, ValueFit fit) =>
        new ControlExport(rollouts.Expressions, decisions, fit)
            .Solution(rollouts.Recipe, declared.Recipe(Preset.Default).FreshPaths, rollouts.Context);
}
