using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>How far one part of the steady state moves when the grid's cells and the time step are halved.</summary>
/// <param name="Check">The name of its line in the certificate.</param>
/// <param name="Of">The unknown, policy or mean that moves.</param>
/// <param name="Gap">By how much, in the unit of its limit.</param>
/// <param name="Limit">The most that passes.</param>
/// <param name="Near">The agents' state at which the gap is largest.</param>
/// <param name="Description">That unit.</param>
internal sealed record GridGap(string Check, string Of, double Gap, double Limit, double Near, string Description);

/// <summary>
/// Chooses the discretisation, and measures its error, which no residual on the grid itself can show. It solves the
/// steady state again with cells and steps half as long, and refines the grid if the two differ by too much.
/// </summary>
/// <param name="Discretisation">What was chosen.</param>
/// <param name="Gaps">Its errors.</param>
internal sealed record GridStudy(Discretisation Discretisation, GridGap[] Gaps)
{
    // Cubic transport is the more accurate, and is kept unless its negative masses add up to this.
    private const double MostNegativeMass = 1e-3;

    // The steady state is a dense system, whose cost grows with the cube of its size.
    private const int MostRefinements = 2, MostEquations = 4000;

    // Policies and the mean have no tolerance of their own. This one is relative.
    private const double PolicyLimit = 0.02;

    // A one-sided difference leaves a local error at a wall. In a tail that holds so few agents, a gap counts for this
    // share. An error of twice the gap is then at most four times the model's limit, and the promise is ten.
    private const double TailShare = 1e-4, WeightInTail = 0.25;

    private GridGap Worst => Gaps.MaxBy(gap => gap.Gap / gap.Limit)!;

    private bool Passes => Gaps.All(gap => gap.Gap <= gap.Limit);

    /// <summary>The study, and the steady state on the grid that it chose.</summary>
    public static (GridStudy Study, SteadyState Steady) Run(HouseholdModel model, Action<string>? notify)
    {
        SteadyState cubic = SteadyState.Solve(model);
        if (cubic.NegativeMass > MostNegativeMass)
        {
            try
            {
                Discretisation limited = new(KeepsMassesPositive: true);
                using IDisposable scope = limited.Enter();
                return Refine(model, limited, SteadyState.Solve(model, WithoutNegativeMasses(model, cubic)), notify);
            }
            catch (SolutionException)
            {
                // The limiter's kinks can defeat Newton's method. The certificate then judges the negative masses.
            }
        }
        return Refine(model, new(), cubic, notify);
    }

    /// <summary>Measures a discretisation that is already chosen. Returns the finer steady state too.</summary>
    public static (GridStudy Study, SteadyState Finer) Compare(
        HouseholdModel model, Discretisation chosen, SteadyState steady)
    {
        int types = model.Agents.Types;
        (string Name, double[] Table)[] policies;
        using (chosen.Enter()) policies = new SteadyStateProblem(model.WithoutRisk, model.Step).Policies(steady);

        using IDisposable scope = chosen.Finer().Enter();
        double[] nodes = model.Agents.Grid.Nodes;
        SteadyState start = new(
            [SplitMasses(steady.States[0], types, nodes), .. steady.States.Skip(1)],
            [.. steady.Unknowns.Select(table => Interpolated(table, types))]);
        SteadyStateProblem problem = new(model.WithoutRisk, model.Step / 2);
        SteadyState finer = problem.Correct(start);

        double[] weights = NodeWeights(finer.States[0], nodes.Length);
        List<GridGap> gaps = [];
        foreach ((int i, Unknown unknown) in model.Unknowns.Index())
        {
            // With a method of first order the error is twice the gap.
            Tolerance tolerance = problem.Equilibrium[unknown].Tolerance;
            (double gap, double near) = Largest(start.Unknowns[i], finer.Unknowns[i], _ => 1 / tolerance.Unit);
            double limit = tolerance.Anywhere / 2;
            gaps.Add(new($"{unknown.Name}_grid", unknown.Name, gap, limit, near, tolerance.Description));
        }

        List<GridGap> relative = [MeanGap(model.Agents.State.Name, start.States[0], finer.States[0], nodes)];
        foreach (((string name, double[] coarse), (_, double[] fine)) in policies.Zip(problem.Policies(finer)))
        {
            double usual = fine.Zip(finer.States[0], (value, mass) => Math.Abs(value) * mass).Sum();
            (double gap, double near) =
                Largest(Interpolated(coarse, types), fine, value => Math.Max(Math.Max(Math.Abs(value), usual), 1e-12));
            relative.Add(relative[0] with { Of = name, Gap = gap, Near = near });
        }
        return (new(chosen, [.. gaps, relative.MaxBy(gap => gap.Gap)!]), finer);

        (double Gap, double Near) Largest(double[] coarse, double[] fine, Func<double, double> scale) => coarse
            .Select((value, i) => (Gap: Math.Abs(value - fine[i]) / scale(fine[i]), Node: i % nodes.Length))
            .Select(entry => (entry.Gap * weights[entry.Node], nodes[entry.Node])).Max();
    }

    private static (GridStudy Study, SteadyState Steady) Refine(
        HouseholdModel model, Discretisation chosen, SteadyState steady, Action<string>? notify)
    {
        while (true)
        {
            (GridStudy study, SteadyState finer) = Compare(model, chosen, steady);
            if (study.Passes) return (study, steady);

            // Where the ends reflect, the error is most often that of a boundary layer, which a few nodes resolve.
            if (!chosen.CrowdsWalls && new SteadyStateProblem(model, model.Step).Equilibrium.Motion.Reflects)
            {
                chosen = chosen with { CrowdsWalls = true };
                using IDisposable crowded = chosen.Enter();
                notify?.Invoke($"{study.Finding(model)} So it will have more nodes near its ends.");
                steady = SteadyState.Solve(model);
                continue;
            }

            int equationsToCheck = 2 * finer.Unknowns.Concat(finer.States).Sum(part => part.Length);
            if (chosen.Refinement == MostRefinements || equationsToCheck > MostEquations)
                throw new SolutionException(study.Diagnosis(model));
            chosen = chosen.Finer();
            using IDisposable scope = chosen.Enter();
            notify?.Invoke($"{study.Finding(model)} So it will have {model.Agents.Grid.Count} nodes.");
            steady = new SteadyStateProblem(model.WithoutRisk, model.Step).Correct(finer);
        }
    }

    private static double[] NodeWeights(double[] masses, int nodes)
    {
        double[][] byType = [.. masses.Chunk(nodes)];
        double[] atNode = [.. Enumerable.Range(0, nodes).Select(node => byType.Sum(row => row[node]))];
        bool IsInTail(int node) => Math.Min(atNode[..(node + 1)].Sum(), atNode[node..].Sum()) < TailShare;
        return [.. Enumerable.Range(0, nodes).Select(node => IsInTail(node) ? WeightInTail : 1)];
    }

    private static GridGap MeanGap(string state, double[] coarse, double[] fine, double[] nodes)
    {
        double Mean(double[] masses, Func<double, double> f) =>
            masses.Select((m, i) => m * f(nodes[i % nodes.Length])).Sum();
        double mean = Mean(fine, x => x);
        double scale = Math.Abs(mean) + Mean(fine, x => Math.Abs(x - mean));
        return new(
            "policy_grid", $"the mean of {state}", Math.Abs(Mean(coarse, x => x) - mean) / scale, PolicyLimit, mean,
            "relative error in the policies and the agents' mean");
    }

    // The values between nodes are those that a bundle would give: of the cubic in the index through the nearest four.
    private static double[] Interpolated(double[] table, int types) =>
    [
        .. table.Chunk(table.Length / types).SelectMany(row => Enumerable.Range(0, 2 * row.Length - 1).Select(i =>
        {
            int first = Math.Clamp(i / 2 - 1, 0, row.Length - 4);
            return MathNet.Numerics.Interpolate.Polynomial([0, 1, 2, 3], row[first..(first + 4)])
                .Interpolate(i / 2.0 - first);
        })),
    ];

    // Half of each interior mass moves to the new nodes beside it, in the proportion that keeps the mean.
    private static double[] SplitMasses(double[] masses, int types, double[] nodes)
    {
        var split = new double[types * nodes.Length];
        for (int i = 0; i < masses.Length; i++)
        {
            (int type, int coarseNode) = Math.DivRem(i, masses.Length / types);
            int node = 2 * coarseNode, at = type * nodes.Length + node;
            bool isEnd = node == 0 || node == nodes.Length - 1;
            split[at] += isEnd ? masses[i] : masses[i] / 2;
            if (isEnd) continue;
            double shareAbove = (nodes[node] - nodes[node - 1]) / (nodes[node + 1] - nodes[node - 1]);
            split[at + 1] += masses[i] / 2 * shareAbove;
            split[at - 1] += masses[i] / 2 * (1 - shareAbove);
        }
        return split;
    }

    // Each type keeps its share, which is not otherwise determined if types are permanent.
    private static SteadyState WithoutNegativeMasses(HouseholdModel model, SteadyState steady)
    {
        IEnumerable<double> masses = steady.States[0].Chunk(model.Agents.Grid.Count).SelectMany(row =>
        {
            double factor = row.Sum() / Math.Max(row.Sum(mass => Math.Max(mass, 0)), 1e-300);
            return row.Select(mass => Math.Max(mass, 0) * factor);
        });
        return steady with { States = [[.. masses], .. steady.States.Skip(1)] };
    }

    private string Finding(HouseholdModel model) =>
        $"The grid of {model.Agents.State.Name} is too coarse: with twice the nodes, {Worst.Of} changes by "
        + $"{Worst.Gap:0.0e0} near {model.Agents.State.Name} = {Worst.Near:G3} (limit {Worst.Limit:0.0e0}).";

    private string Diagnosis(HouseholdModel model)
    {
        double[] nodes = model.Agents.Grid.Nodes;
        string remedy = Worst.Near <= nodes[2]
            ? "Crowd the nodes at that end, with Grid.AboveLimit and a smaller unit."
            : $"Crowd the nodes near {Worst.Near:G3}, with Grid.Around, or shorten the model's Step.";
        return $"{Finding(model)} {remedy}";
    }
}
