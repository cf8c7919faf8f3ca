namespace Ergodic.Runtime;

/// <summary>
/// Where an evaluation or a simulation starts: the default state, with a user's distribution and values put in.
/// </summary>
internal sealed class Start
{
    public Start(Bundle bundle, Table? sample = null, IReadOnlyDictionary<string, double>? values = null)
    {
        Manifest manifest = bundle.Manifest;
        values ??= new Dictionary<string, double>();
        State = manifest.DefaultState.ToDictionary(x => x.Key, x => x.Value.Entries.ToArray());
        IsSampled = sample is not null;
        foreach (string name in manifest.Ranged.Where(values.ContainsKey))
        {
            (double low, double high) = (manifest.InRange(name, 0), manifest.InRange(name, 1));
            State[name][0] = values[name] >= low && values[name] <= high ? values[name] : throw new InputException(
                $"--set {name}: {values[name]} is outside {low} to {high}, the range that this bundle was solved over.");
        }
        if (bundle.Has(BundleFiles.Default))
        {
            using GraphRun defaults = new(bundle[BundleFiles.Default], 1);
            defaults.Fill(State);
            defaults.Run();
            foreach (string name in defaults.Outputs) defaults[name].CopyTo(State[name], 0);
        }

        if (manifest.Agents is { } agents)
        {
            Population = sample is null
                ? Population.FromGrid(agents, State[Ports.Distribution])
                : Population.FromSample(manifest, sample, Warnings);
            if (sample is not null) State[Ports.Distribution] = Population.OnGrid(agents);
        }
        else if (sample is not null && manifest.Individuals is not null)
        {
            Individuals = new(manifest, sample, [.. manifest.States.Where(manifest.Domain.ContainsKey)]);
        }
        else if (sample is not null)
        {
            throw new InputException(
                $"{manifest.Model} has no distribution of agents, so it takes no --start. Use --set for its states.");
        }

        var settable = manifest.States.Where(state => state != Ports.Distribution)
            .SelectMany(state => manifest.Columns(state).Select((column, entry) => (column, state, entry)))
            .ToDictionary(x => x.column, x => (x.state, x.entry));
        foreach ((string name, double value) in values.Where(x => !manifest.Ranged.Contains(x.Key)))
        {
            if (!settable.TryGetValue(name, out var target))
                throw NotSettable(manifest, name, [.. settable.Keys, .. manifest.Ranged]);
            manifest.Variables[target.state].Check(value, () => $"--set {name}");
            State[target.state][target.entry] = value;
        }
    }

    /// <summary>A value for every input of the graphs.</summary>
    public Dictionary<string, double[]> State { get; }

    /// <summary>Whether the user gave the agents' distribution.</summary>
    public bool IsSampled { get; }

    /// <summary>What the agents are drawn from.</summary>
    public Population? Population { get; }

    /// <summary>What individuals are drawn from, if not their stationary distribution.</summary>
    public WeightedSample? Individuals { get; }

    public List<string> Warnings { get; } = [];

    /// <summary>
    /// Parameters for one of the rows that test a whole box: its corners come first, and then points drawn across it.
    /// </summary>
    public static Dictionary<string, double> AcrossBox(Manifest manifest, int row, int rows, RandomKey key) =>
        manifest.Ranged.Index().ToDictionary(x => x.Item, x => manifest.InRange(
            x.Item, row < Math.Min(1 << manifest.Ranged.Count, rows / 2) ? (row >> x.Index) & 1 : key[row][x.Index].Uniform));

    private static InputException NotSettable(Manifest manifest, string name, IReadOnlyCollection<string> states) => new(
        manifest.Parameters.TryGetValue(name, out Numbers? value)
            ? $"--set {name}: this bundle was solved at {name} = {value} alone. "
                + $"Train another with `ergodic-train {manifest.Model} --set {name}=...`, or with --range."
            : states.Count == 0
                ? $"--set {name}: {manifest.Model} has no scalar state to set. "
                    + "Its state is the distribution, which --start gives."
                : $"--set {name}: {manifest.Model} has no such state.{Spelling.Suggestion(name, states)} "
                    + $"Its states are {string.Join(", ", states)}.");
}
