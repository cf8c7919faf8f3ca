namespace Ergodic.Runtime;

/// <summary>
/// The checks that every bundle gets: its graphs agree with each other, its simulations stay in the trained domain,
/// and its distribution moves as its agents do. The residual graph has its own copy of the networks, so its errors say
/// something of the other graphs only if all give the same outputs.
/// </summary>
internal sealed class Consistency(Bundle bundle)
{
    public const string OutsideDomain = "outside_domain";

    private const double MostOutside = 0.05;

    // The point graphs are compared at every tenth step, for one economy in turn.
    private const int PointInterval = 10;

    private readonly AgentLayout? agents = bundle.Manifest.Agents;
    private readonly Tally graphGaps = new(), massGaps = new(), meanGaps = new(), shareOutside = new();
    private string mostOftenOutside = "";

    /// <summary>Compares runs of the step and residual graphs at the same states.</summary>
    public void Measure(GraphRun step, GraphRun residual, int stepNumber)
    {
        foreach (string name in step.Outputs.Where(residual.Outputs.Contains)) Compare(step[name], residual[name]);
        if (stepNumber % PointInterval == 0)
        {
            int row = stepNumber / PointInterval % residual.Batch;
            foreach (Graph graph in bundle.PointGraphs) ComparePoints(graph, residual, row);
        }
        if (agents is null) return;
        for (int row = 0; row < step.Batch; row++) MeasureDistribution(step, row, agents);
    }

    /// <summary>Records how often the paths from the default state left the trained domain.</summary>
    public void AddSimulatedDomain(DomainReport report)
    {
        double share = (double)report.Outside / report.Checked;
        shareOutside.Add(share);
        if (share > MostOutside && report.Excursions.MaxBy(excursion => excursion.Count) is { } worst)
            mostOftenOutside = $", most often {worst.Variable}, whose range is {worst.Low:G4} to {worst.High:G4}";
    }

    public IEnumerable<Check> Checks()
    {
        yield return graphGaps.Against(
            "graphs_agree", Statistic.Max, limit: 1e-7,
            "gap between two graphs that give the same output, relative to 1 + its size");
        yield return shareOutside.Against(
            OutsideDomain, Statistic.Max, MostOutside,
            $"share of simulated states outside the trained domain{mostOftenOutside}");
        if (agents is null) yield break;
        yield return massGaps.Against(
            "mass", Statistic.Max, limit: 1e-10, "gap between the distribution's total mass and 1");
        yield return meanGaps.Against(
            "agents_agree", Statistic.Max, limit: 1e-6,
            "gap after a step between the mean of the distribution and of agents moved by the tables, "
            + "relative to the grid's span");
    }

    // One economy's state, with an agent at every type and node if there are agents.
    private void ComparePoints(Graph graph, GraphRun residual, int row)
    {
        int nodes = agents?.Grid.Length ?? 1;
        using GraphRun points = new(graph, nodes * (agents?.Types ?? 1));
        points.Fill(residual.Inputs.ToDictionary(name => name, name => residual[name, row].ToArray()));
        if (agents is not null)
        {
            for (int i = 0; i < points.Batch; i++)
            {
                points[agents.State][i] = agents.Grid[i % nodes];
                points[agents.Type][i] = i / nodes;
            }
        }
        points.Run();

        // An output that the residual graph lacks cannot be vouched for, and the NaN fails the check.
        foreach (string name in points.Outputs)
        {
            if (residual.Has(Ports.Table(name))) Compare(points[name], residual[Ports.Table(name), row]);
            else if (residual.Has(name)) Compare(points[name, 0], residual[name, row]);
            else graphGaps.Add(double.NaN);
        }
    }

    private void Compare(ReadOnlySpan<double> values, ReadOnlySpan<double> expected)
    {
        for (int i = 0; i < values.Length; i++) graphGaps.Add((values[i] - expected[i]) / (1 + Math.Abs(expected[i])));
    }

    // Sets the mean of the step graph's next distribution against that of agents who follow its tables.
    private void MeasureDistribution(GraphRun step, int row, AgentLayout layout)
    {
        ReadOnlySpan<double> masses = step[Ports.Distribution, row];
        ReadOnlySpan<double> nextMasses = step[Ports.Next(Ports.Distribution), row];
        ReadOnlySpan<double> drift = step[Ports.AgentDrift, row];
        ReadOnlySpan<double> volatility = step[Ports.AgentVolatility, row];
        ReadOnlySpan<double> switching = step[Ports.AgentSwitching, row];
        ReadOnlySpan<double> shocks = step[Ports.Shocks, row];
        ReadOnlySpan<double> ownVolatility =
            step.Has(Ports.AgentOwnVolatility) ? step[Ports.AgentOwnVolatility, row] : [];
        double[] grid = layout.Grid;
        double dt = step[Ports.StepLength][row];

        double totalMass = 0, meanGap = 0;
        for (int at = 0; at < masses.Length; at++)
        {
            // The mass that has this type and node after the first half of the switching.
            (int type, int node) = Math.DivRem(at, grid.Length);
            double mass = 0;
            for (int from = 0; from < layout.Types; from++)
            {
                double chance = switching[(from * layout.Types + type) * grid.Length + node];
                mass += masses[from * grid.Length + node] * chance;
            }

            double moved = grid[node] + drift[at] * dt;
            for (int shock = 0; shock < shocks.Length; shock++)
                moved += volatility[shock * masses.Length + at] * shocks[shock] * Math.Sqrt(dt);
            double spread = ownVolatility.IsEmpty ? 0 : ownVolatility[at] * Math.Sqrt(3 * dt);

            totalMass += nextMasses[at];
            meanGap += nextMasses[at] * grid[node] - mass * ExpectedState(moved, spread, grid);
        }
        massGaps.Add(totalMass - 1);
        meanGaps.Add(meanGap / (grid[^1] - grid[0]));
    }

    // An agent without a shock of its own is clipped to the grid, and one with it is reflected at the ends. The mean
    // over that shock is by three-point Gauss-Hermite quadrature, whose spread is √3 standard deviations.
    private static double ExpectedState(double moved, double spread, double[] grid)
    {
        if (spread == 0) return Math.Clamp(moved, grid[0], grid[^1]);
        return (Reflect(moved - spread) + 4 * Reflect(moved) + Reflect(moved + spread)) / 6;

        double Reflect(double state) => Math.Min(Math.Max(state, 2 * grid[0] - state), 2 * grid[^1] - state);
    }
}
