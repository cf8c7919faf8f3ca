namespace Ergodic.Runtime;

/// <summary>
/// Where an evaluation or a simulation starts: the default state, with a user's distribution and values put in.
/// </summary>
internal sealed class Start
{
    public Start(Manifest manifest, Table? sample = null, IReadOnlyDictionary<string, double>? values = null)
    {
        State = manifest.DefaultState.ToDictionary(x => x.Key, x => x.Value.Entries.ToArray());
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
        foreach ((string name, double value) in values ?? new Dictionary<string, double>())
        {
            if (!settable.TryGetValue(name, out var target)) throw NotSettable(manifest, name, settable.Keys);
            manifest.Variables[target.state].Check(value, () => $"--set {name}");
            State[target.state][target.entry] = value;
        }
    }

    /// <summary>A value for every input of the graphs.</summary>
    public Dictionary<string, double[]> State { get; }

    /// <summary>What the agents are drawn from.</summary>
    public Population? Population { get; }

    /// <summary>What individuals are drawn from, if not their stationary distribution.</summary>
    public WeightedSample? Individuals { get; }

    public List<string> Warnings { get; } = [];

    private static InputException NotSettable(Manifest manifest, string name, IReadOnlyCollection<string> states) => new(
        manifest.Parameters.TryGetValue(name, out Numbers? value)
            ? $"--set {name}: this bundle was solved at {name} = {value} alone. "
                + $"Train another with `ergodic-train {manifest.Model} --set {name}=...`."
            : states.Count == 0
                ? $"--set {name}: {manifest.Model} has no scalar state to set. "
                    + "Its state is the distribution, which --start gives."
                : $"--set {name}: {manifest.Model} has no such state.{Spelling.Suggestion(name, states)} "
                    + $"Its states are {string.Join(", ", states)}.");
}
