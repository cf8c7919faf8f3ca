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
        SetParameters(bundle, values);

        if (manifest.Agents is { } agents)
        {
            Population = sample is null
                ? Population.FromGrid(agents, State[Ports.Distribution])
                : Population.FromSample(manifest, sample, Warnings);
            if (sample is not null) State[Ports.Distribution] = Population.OnGrid(agents);
        }
        else if (sample is not null && manifest.Individuals is not null)
        {
            Individuals = new(manifest, sample);
        }
        else if (sample is not null)
        {
            throw new InputException(
                $"{manifest.Model} has no distribution of agents, so it takes no --start. Use --set for its states.");
        }

        SetStates(manifest, values);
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
    /// The ranged parameters of one of some paths that test their whole box. Up to half of the paths take its corners,
    /// and the rest take points drawn across it.
    /// </summary>
    public static Dictionary<string, double> AcrossBox(Manifest manifest, int path, int paths, RandomKey key)
    {
        int corners = Math.Min(1 << manifest.Ranged.Count, paths / 2);
        Dictionary<string, double> parameters = [];
        foreach ((int i, string name) in manifest.Ranged.Index())
        {
            // The bits of a corner's number say at which end of its range each parameter is.
            double share = path < corners ? (path >> i) & 1 : key[path][i].Uniform;
            parameters[name] = manifest.InRange(name, share);
        }
        return parameters;
    }

    // Sets the ranged parameters, and moves the default state to where it is at those values.
    private void SetParameters(Bundle bundle, IReadOnlyDictionary<string, double> values)
    {
        Manifest manifest = bundle.Manifest;
        foreach (string name in manifest.Ranged.Where(values.ContainsKey))
        {
            (double low, double high) = (manifest.InRange(name, 0), manifest.InRange(name, 1));
            if (!(values[name] >= low && values[name] <= high))
            {
                throw new InputException($"--set {name}: {values[name]} is outside {low} to {high}, "
                    + "the range that this bundle was solved over.");
            }
            State[name][0] = values[name];
        }
        if (!bundle.Has(BundleFiles.Default)) return;

        using GraphRun defaults = new(bundle[BundleFiles.Default], 1);
        defaults.Fill(State);
        defaults.Run();
        foreach (string name in defaults.Outputs) defaults[name].CopyTo(State[name], 0);
    }

    private void SetStates(Manifest manifest, IReadOnlyDictionary<string, double> values)
    {
        Dictionary<string, (string State, int Entry)> settable = [];
        foreach (string state in manifest.States.Where(state => state != Ports.Distribution))
        {
            foreach ((int entry, string column) in manifest.Columns(state).Index())
                settable.Add(column, (state, entry));
        }

        foreach ((string name, double value) in values.Where(x => !manifest.Ranged.Contains(x.Key)))
        {
            if (!settable.TryGetValue(name, out var target))
                throw new InputException(WhyNotSettable(manifest, name, [.. settable.Keys, .. manifest.Ranged]));
            manifest.Variables[target.State].Check(value, () => $"--set {name}");
            State[target.State][target.Entry] = value;
        }
    }

    private static string WhyNotSettable(Manifest manifest, string name, IReadOnlyCollection<string> states)
    {
        if (manifest.Parameters.TryGetValue(name, out Numbers? value))
        {
            return $"--set {name}: this bundle was solved at {name} = {value} alone. "
                + $"Train another with `ergodic-train {manifest.Model} --set {name}=...`, or with --range.";
        }
        if (states.Count == 0)
        {
            return $"--set {name}: {manifest.Model} has no scalar state to set. "
                + "Its state is the distribution, which --start gives.";
        }
        return $"--set {name}: {manifest.Model} has no such state.{Spelling.Suggestion(name, states)} "
            + $"Its states are {string.Join(", ", states)}.";
    }
}
