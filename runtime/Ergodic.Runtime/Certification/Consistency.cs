namespace Ergodic.Runtime;

/// <summary>
/// The checks that every bundle gets. The residual graph has its own copy of the networks, so its errors say something of
/// the other graphs only if all give the same outputs.
/// </summary>
internal sealed class Consistency(Bundle bundle)
{
    // The point graphs are compared at every tenth step, for one economy in turn.
    private const int PointInterval = 10;

    private readonly AgentLayout? agents = bundle.Manifest.Agents;
    private readonly Tally disagreement = new(), mass = new(), motion = new(), outside = new();

    /// <summary>Compares runs of the step and residual graphs at the same states.</summary>
    public void Measure(GraphRun step, GraphRun residual, int number)
    {
        foreach (string name in step.Outputs.Where(residual.Outputs.Contains)) Compare(step[name], residual[name]);
        if (number % PointInterval == 0)
            foreach (Graph graph in bundle.PointGraphs) ComparePoints(graph, residual, number / PointInterval % residual.Batch);
        for (int row = 0; row < step.Batch && agents is not null; row++) MeasureDistribution(step, row, agents);
    }

    public void Covered(Coverage coverage, DomainReport report)
    {
        if (coverage == Coverage.Simulated) outside.Add((double)report.Outside / report.Checked);
    }

    public IEnumerable<Check> Checks()
    {
        yield return disagreement.Against(
            "graphs_agree", Statistic.Max, 1e-7, "gap between two graphs that give the same output, relative to 1 + its size");
        yield return outside.Against(
            "outside_domain", Statistic.Max, 0.05, "share of simulated states outside the trained domain");
        if (agents is null) yield break;
        yield return mass.Against("mass", Statistic.Max, 1e-10, "gap between the distribution's total mass and 1");
        yield return motion.Against(
            "agents_agree", Statistic.Max, 1e-6,
            "gap after a step between the mean of the distribution and of agents moved by the tables, "
            + "relative to the grid's span");
    }

    // One economy's state, with an agent at every type and node if there are agents.
    private void ComparePoints(Graph graph, GraphRun residual, int row)
    {
        int nodes = agents?.Grid.Length ?? 1;
        using GraphRun points = new(graph, nodes * (agents?.Types ?? 1));
        points.Fill(residual.Inputs.ToDictionary(name => name, name => residual[name, row].ToArray()));
        for (int i = 0; i < points.Batch && agents is not null; i++)
            (points[agents.State][i], points[agents.Type][i]) = (agents.Grid[i % nodes], i / nodes);
        points.Run();
        foreach (string name in points.Outputs)
        {
            if (residual.Has(Ports.Table(name))) Compare(points[name], residual[Ports.Table(name), row]);
            else if (residual.Has(name)) Compare(points[name, 0], residual[name, row]);
            else disagreement.Add(double.NaN);
        }
    }

    private void Compare(ReadOnlySpan<double> values, ReadOnlySpan<double> expected)
    {
        for (int i = 0; i < values.Length; i++) disagreement.Add((values[i] - expected[i]) / (1 + Math.Abs(expected[i])));
    }

    private void MeasureDistribution(GraphRun step, int row, AgentLayout layout)
    {
        ReadOnlySpan<double> now = step[Ports.Distribution, row], next = step[Ports.Next(Ports.Distribution), row];
        ReadOnlySpan<double> drift = step[Ports.AgentDrift, row], volatility = step[Ports.AgentVolatility, row];
        ReadOnlySpan<double> switching = step[Ports.AgentSwitching, row], shocks = step[Ports.Shocks, row];
        double[] x = layout.Grid;
        double dt = step[Ports.StepLength][row], total = 0, gap = 0;
        for (int at = 0; at < now.Length; at++)
        {
            (int type, int node) = Math.DivRem(at, x.Length);
            double movers = 0, moved = x[node] + drift[at] * dt;
            for (int from = 0; from < layout.Types; from++)
                movers += now[from * x.Length + node] * switching[(from * layout.Types + type) * x.Length + node];
            for (int shock = 0; shock < shocks.Length; shock++)
                moved += volatility[shock * now.Length + at] * shocks[shock] * Math.Sqrt(dt);
            total += next[at];
            double own = step.Has(Ports.AgentOwnVolatility) ? step[Ports.AgentOwnVolatility, row][at] * Math.Sqrt(3 * dt) : 0;
            double expected = own == 0
                ? Math.Clamp(moved, x[0], x[^1])
                : (Reflect(moved - own) + 4 * Reflect(moved) + Reflect(moved + own)) / 6;
            gap += next[at] * x[node] - movers * expected;
        }
        mass.Add(total - 1);
        motion.Add(gap / (x[^1] - x[0]));

        double Reflect(double state) => Math.Min(Math.Max(state, 2 * x[0] - state), 2 * x[^1] - state);
    }
}
