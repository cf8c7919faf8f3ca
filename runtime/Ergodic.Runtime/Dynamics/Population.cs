namespace Ergodic.Runtime;

/// <summary>A distribution of agents to draw from: a mixture of points, or of even spreads around points.</summary>
internal sealed class Population
{
    // Agents may lie this far below the grid, relative to 1 + its lowest node, since files round their numbers.
    private const double Rounding = 1e-7;

    // Moving agents down to the top of the grid takes passes until the mean is restored to this relative error.
    private const double MeanTolerance = 1e-13;
    private const int MostPasses = 100;

    private readonly (double State, double HalfWidth, int Type)[] groups;
    private readonly double[] cumulative;

    private Population((double, double, int)[] groups, IEnumerable<double> masses)
    {
        this.groups = groups;

        // A grid may hold slightly negative masses. Each is charged to the nodes after it, which keeps the mean nearly.
        double sum = 0, highest = 0;
        List<double> sums = [];
        foreach (double mass in masses)
        {
            sum += mass;
            highest = Math.Max(highest, sum);
            sums.Add(highest);
        }
        cumulative = [.. sums.Select(value => value / highest)];
    }

    /// <summary>
    /// Spreads each node's mass evenly to both sides, so that the mean stays and a panel does not start in lumps.
    /// </summary>
    public static Population FromGrid(AgentLayout agents, double[] masses)
    {
        double[] x = agents.Grid;
        return new([.. masses.Select((_, i) => (x[i % x.Length], HalfWidth(i % x.Length), i / x.Length))], masses);

        double HalfWidth(int node)
        {
            if (node == 0 || node == x.Length - 1) return 0;
            double toNearerEnd = Math.Min(x[node] - x[0], x[^1] - x[node]);
            return Math.Min((x[node + 1] - x[node - 1]) / 4, toNearerEnd);
        }
    }

    /// <summary>A user's weighted sample. Its masses are scaled to add up to one.</summary>
    public static Population FromSample(Manifest manifest, Table sample, List<string> warnings)
    {
        AgentLayout agents = manifest.Agents!;
        WeightedSample rows = new(manifest, sample);
        double[] states = [.. rows[agents.State]], masses = rows.Masses;
        double lowest = agents.Grid[0], rounding = Rounding * (1 + Math.Abs(lowest));
        for (int row = 0; row < states.Length; row++)
        {
            if (masses[row] > 0 && states[row] < lowest - rounding)
            {
                throw new InputException($"{rows.Locate(row, agents.State)}: {states[row]} is below {lowest}, "
                    + "the least that the model allows.");
            }
            states[row] = Math.Max(states[row], lowest);
        }

        FitBelowTop(agents, sample.Source, states, masses, warnings);
        return new([.. states.Zip(rows[agents.Type], (state, type) => (state, 0.0, (int)type))], masses);
    }

    /// <summary>
    /// Masses of shape [types, nodes]. Each group is shared between its two nearest nodes, which keeps mass and mean.
    /// </summary>
    public double[] OnGrid(AgentLayout agents)
    {
        double[] x = agents.Grid, masses = new double[agents.Types * x.Length];
        GridIndex index = new(x);
        for (int i = 0; i < groups.Length; i++)
        {
            int cell = index.Cell(groups[i].State);
            double mass = cumulative[i] - (i > 0 ? cumulative[i - 1] : 0);
            double share = (groups[i].State - x[cell]) / (x[cell + 1] - x[cell]);
            masses[groups[i].Type * x.Length + cell] += mass * (1 - share);
            masses[groups[i].Type * x.Length + cell + 1] += mass * share;
        }
        return masses;
    }

    /// <summary>One agent, from two uniform draws: the first picks a group, and the second a place in it.</summary>
    public (double State, int Type) Draw(double which, double where)
    {
        int low = 0;
        for (int high = groups.Length - 1; low < high;)
        {
            int middle = (low + high) / 2;
            if (cumulative[middle] > which) high = middle;
            else low = middle + 1;
        }
        return (groups[low].State + groups[low].HalfWidth * (2 * where - 1), groups[low].Type);
    }

    // Agents beyond the grid are put at its top, and the others move up in proportion to keep the mean.
    private static void FitBelowTop(
        AgentLayout agents, string source, double[] states, double[] masses, List<string> warnings)
    {
        (double lowest, double top) = (agents.Grid[0], agents.Grid[^1]);
        int beyond = states.Where((state, i) => state > top && masses[i] > 0).Count();
        double wanted = Total();
        for (int pass = 0; pass < MostPasses; pass++)
        {
            for (int i = 0; i < states.Length; i++) states[i] = Math.Min(states[i], top);
            double shortfall = wanted - Total();
            double movable = states.Select((state, i) => state < top ? masses[i] * (state - lowest) : 0).Sum();
            if (shortfall <= MeanTolerance * wanted) break;
            if (movable == 0)
            {
                throw new InputException($"{source}: {agents.State} lies too far above {top:G4}, "
                    + "the top of the model's grid, to keep its mean.");
            }
            for (int i = 0; i < states.Length; i++)
                states[i] = Math.Min(top, states[i] + (states[i] - lowest) * shortfall / movable);
        }
        if (beyond > 0)
        {
            warnings.Add($"{beyond} of {states.Length} rows of {source} lie outside the trained domain, "
                + $"with {agents.State} above {top:G4}. "
                + "They start at that value, and the others a little higher to keep the mean.");
        }

        double Total() => states.Select((state, i) => masses[i] * (state - lowest)).Sum();
    }
}
