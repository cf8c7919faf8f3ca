namespace Ergodic.Runtime;

/// <summary>An input of the graphs, and the stretch of it that is worth drawing.</summary>
internal sealed record AxisRange(string Column, double Low, double High);

/// <summary>
/// Evaluates a bundle along lines and over planes through one state: the default, or one halfway to a horizon.
/// </summary>
internal sealed class Slices
{
    private const int LinePoints = 160, Bisections = 12;

    // An agent's state is drawn between these quantiles of the distribution.
    private const double LowQuantile = 5e-4, HighQuantile = 0.995;

    private readonly Bundle bundle;
    private readonly Dictionary<string, double> centre;

    // The default entries of each vector of shares, by its first column.
    private readonly Dictionary<string, (string Name, double Value)[]> shares = [];

    public Slices(Bundle bundle)
    {
        this.bundle = bundle;
        Manifest manifest = bundle.Manifest;
        string[] inputs = [.. bundle.PointGraphs.SelectMany(graph => graph.Inputs).Distinct()];
        string[] states = [.. inputs.Intersect(manifest.States).Except([Ports.Distribution])];
        StateColumns = [.. states.SelectMany(manifest.Columns)];
        Outputs = [.. bundle.PointGraphs.SelectMany(graph => graph.Outputs).Except(inputs)];
        Discrete = [.. states.Where(name => manifest.Variables[name] is { Levels: not null, Shape: [] })];
        Paths = manifest.Horizon is { } horizon ? new(bundle, horizon) : null;
        centre = Paths is null
            ? []
            : StateColumns.ToDictionary(name => name, name => Paths.WithoutShocks[name][Paths.Middle]);

        if (manifest.Agents is { } agents)
            Axes.Add(Populated(agents, manifest.DefaultState[Ports.Distribution].Entries));
        foreach (string state in states.Except(Discrete).Where(name => Paths is null || name != Ports.Time))
        {
            string column = manifest.Columns(state).First();
            if (manifest.Domain.TryGetValue(state, out Bounds? bounds))
                Axes.Add(new(column, bounds.Low.Entries[0], bounds.High.Entries[0]));
            else if (Paths?.Shocked[column] is { } reached && Samples.Varies(reached))
                Axes.Add(new(column, reached[0], reached[^1]));
            if (bounds is { Low.Entries.Length: > 1 } && HasFixedSum(state, bounds))
                shares[column] = [.. manifest.Columns(state).Zip(manifest.DefaultState[state].Entries)];
        }
    }

    /// <summary>The agent's state first, if there is one. A vector stands here by its first entry.</summary>
    public List<AxisRange> Axes { get; } = [];

    /// <summary>The aggregate states that the functions take, but for the distribution.</summary>
    public string[] StateColumns { get; }

    public string[] Discrete { get; }

    public string[] Outputs { get; }

    public HorizonPaths? Paths { get; }

    /// <summary>Whether the other entries of this column's vector make up for its changes.</summary>
    public bool KeepsSum(string column) => shares.ContainsKey(column);

    /// <summary>
    /// Along the part of an axis that is in the trained domain, with any other inputs held at given values.
    /// </summary>
    public Table Line(AxisRange axis, params (string Name, double Value)[] held)
    {
        double inside = Default(axis.Column, held);
        bool trims = inside >= axis.Low && inside <= axis.High && IsTrained(inside);
        double[] points = Samples.Between(Reach(axis.Low), Reach(axis.High), LinePoints);
        return At(LinePoints, held, (axis.Column, points)).Table;

        // The domain also bounds outputs of the step graph, so its edge on this line has to be searched for.
        double Reach(double end)
        {
            if (!trims || IsTrained(end)) return end;
            double near = inside;
            for (int i = 0; i < Bisections; i++)
            {
                double middle = (near + end) / 2;
                (near, end) = IsTrained(middle) ? (middle, end) : (near, middle);
            }
            return near;
        }

        bool IsTrained(double value) => At(1, held, (axis.Column, [value])).Domain.Outside == 0;
    }

    /// <summary>Over a grid, with the first input running fastest.</summary>
    public Evaluation Plane((string Name, double[] Values) x, (string Name, double[] Values) y) => At(
        x.Values.Length * y.Values.Length, [], (x.Name, [.. y.Values.SelectMany(_ => x.Values)]),
        (y.Name, [.. y.Values.SelectMany(value => x.Values.Select(_ => value))]));

    // A grid runs far into the tails, where a figure would spend most of its width on nobody.
    private static AxisRange Populated(AgentLayout agents, double[] masses)
    {
        double[] grid = agents.Grid, below = new double[grid.Length];
        for (int node = 0; node < grid.Length; node++)
            below[node] = masses.Where((_, i) => i % grid.Length <= node).Sum();
        double low = grid[Math.Max(Array.FindIndex(below, mass => mass > LowQuantile) - 1, 0)];
        double high = grid[Math.Min(Array.FindLastIndex(below, mass => mass < HighQuantile) + 2, grid.Length - 1)];
        return new(agents.State, low - grid[0] < (high - low) / 4 ? grid[0] : low, high);
    }

    // Shares show themselves by leaving the domain when one entry moves, and staying in it when another moves the other
    // way.
    private bool HasFixedSum(string state, Bounds bounds)
    {
        string[] columns = [.. bundle.Manifest.Columns(state)];
        double[] usual = bundle.Manifest.DefaultState[state].Entries;
        double step = 0.02 * (bounds.High.Entries[0] - bounds.Low.Entries[0]);
        return !IsTrained(0) && IsTrained(-step);

        bool IsTrained(double other) =>
            At(1, [(columns[0], usual[0] + step), (columns[1], usual[1] + other)]).Domain.Outside == 0;
    }

    private IEnumerable<(string Name, double[] Values)> WithOtherShares((string Name, double[] Values) moving)
    {
        yield return moving;
        if (!shares.TryGetValue(moving.Name, out var usual)) yield break;
        double rest = usual.Skip(1).Sum(entry => entry.Value);
        foreach ((string name, double value) in usual.Skip(1))
            yield return (name, [.. moving.Values.Select(x => value * (1 - (x - usual[0].Value) / rest))]);
    }

    // Moving inputs come before held ones, and those before the centre's.
    private Evaluation At(int rows, (string Name, double Value)[] held, params (string Name, double[] Values)[] moving)
    {
        IEnumerable<(string Name, double[] Values)> constant = held
            .Concat(centre.Select(x => (Name: x.Key, x.Value)))
            .Select(x => (x.Name, Enumerable.Repeat(x.Value, rows).ToArray()));
        Table points = new(moving.SelectMany(WithOtherShares).Concat(constant).DistinctBy(column => column.Name));
        return Evaluator.Evaluate(bundle, points);
    }

    // A ranged parameter moves the default state, which an evaluation fills in. It needs some column to count its rows
    // by.
    private double Default(string column, (string Name, double Value)[] held) => held.Length + centre.Count > 0
        ? At(1, held).Table[column][0]
        : bundle.Manifest.DefaultState[new Glossary(bundle.Manifest.Variables).Stem(column)].Entries[0];
}
