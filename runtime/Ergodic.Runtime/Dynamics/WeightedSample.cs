namespace Ergodic.Runtime;

/// <summary>A user's --start file: rows of agents' states, each with a mass.</summary>
internal sealed class WeightedSample
{
    private const string MassColumn = "mass";

    private readonly IReadOnlyDictionary<string, string> columns;
    private readonly Table table;
    private readonly double[] cumulative;

    /// <summary>The table must have a column for each of the agents' states, and may have one of masses.</summary>
    public WeightedSample(Manifest manifest, Table table)
    {
        string[] states = StatesOf(manifest);
        (this.table, columns) = (table, table.Match([.. states, MassColumn]));
        foreach (string name in states)
        {
            if (!columns.TryGetValue(name, out string? column))
            {
                throw new InputException($"{table.Source} has no column {name}. "
                    + $"A start needs {string.Join(" and ", states)}, and may have {MassColumn}.");
            }
            manifest.Variables[name].CheckColumn(table, column);
        }

        Masses = columns.ContainsKey(MassColumn) ? [.. this[MassColumn]] : [.. Enumerable.Repeat(1.0, table.RowCount)];
        if (Array.FindIndex(Masses, mass => !(mass >= 0 && double.IsFinite(mass))) is >= 0 and int row)
            throw new InputException($"{Locate(row, MassColumn)}: a mass must be zero or more, not {Masses[row]}.");
        double sum = 0;
        cumulative = [.. Masses.Select(mass => sum += mass)];
        if (!(sum is > 0 and < double.PositiveInfinity))
            throw new InputException($"{table.Source}: the masses add up to {sum}. Give some agents a positive mass.");
    }

    public double[] Masses { get; }

    public IReadOnlyList<double> this[string state] => table[columns[state]];

    public static string[] StatesOf(Manifest manifest) => manifest.Agents is { } agents
        ? [agents.State, agents.Type]
        : [.. manifest.States.Where(manifest.Domain.ContainsKey)];

    public string Locate(int row, string state) => table.Locate(row, columns[state]);

    /// <summary>Gives one row of a run the states of an agent drawn by mass.</summary>
    public void Draw(double uniform, GraphRun run, int row)
    {
        int found = Array.BinarySearch(cumulative, uniform * cumulative[^1]);
        int agent = found < 0 ? ~found : found;
        foreach (string state in columns.Keys.Where(run.Has)) run[state][row] = this[state][agent];
    }
}
