using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>The stationary equilibrium without aggregate risk, found classically on the model's own grid.</summary>
/// <param name="States">The masses, then each scalar state.</param>
/// <param name="Unknowns">Each unknown's table.</param>
internal sealed record SteadyState(double[][] States, double[][] Unknowns)
{
    /// <summary>The total of the masses that are below zero.</summary>
    public double NegativeMass => States[0].Sum(mass => Math.Max(-mass, 0));

    /// <summary>It is a few hundred equations solved once, so it runs on the CPU whatever the device.</summary>
    public static SteadyState Solve(HouseholdModel model, SteadyState? start = null)
    {
        SteadyStateProblem problem = new(model.WithoutRisk, model.Step);
        if (start is not null) return problem.Solve(start);

        SteadyState guess = problem.Guess();
        try
        {
            return problem.Solve(guess);
        }
        catch (SolutionException)
        {
            // Guessed masses that are too poor give prices at which agents save without bound. Richer ones do not.
            return problem.Solve(guess with { States = [EvenlySpread(model.Agents, guess), .. guess.States.Skip(1)] });
        }
    }

    public static SteadyState Restore(HouseholdModel model, CheckpointReader checkpoint) => new(
        [.. Enumerable.Range(0, 1 + model.Scalars.Count).Select(_ => checkpoint.ReadDoubles())],
        [.. model.Unknowns.Select(_ => checkpoint.ReadDoubles())]);

    public void Save(CheckpointWriter checkpoint)
    {
        foreach (double[] values in States.Concat(Unknowns)) checkpoint.WriteDoubles(values);
    }

    // Each type keeps its share, with the same density across the whole grid.
    private static double[] EvenlySpread(Agents agents, SteadyState guess)
    {
        double[] widths = agents.Grid.Widths.ToArray();
        IEnumerable<double> shares = guess.States[0].Chunk(widths.Length).Select(masses => masses.Sum());
        return [.. shares.SelectMany(share => widths.Select(width => share * width / widths.Sum()))];
    }
}
