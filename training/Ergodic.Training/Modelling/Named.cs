using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>One value for each of some variables, set and read by name, as in <c>x[Capital]</c>.</summary>
public sealed class Named<T>
    where T : class
{
    private readonly OrderedDictionary<string, T> byName = [];

    /// <summary>The values, in the order in which they were given.</summary>
    internal IReadOnlyList<T> Values => ByPosition ?? [.. byName.Values];

    /// <summary>The names, in the order in which they were given.</summary>
    internal IReadOnlyList<string> Names => [.. byName.Keys];

    // A model may instead list its values in the order of its variables, until For gives them their names.
    private IReadOnlyList<T>? ByPosition { get; init; }

    public T this[IVariable variable]
    {
        get => byName.TryGetValue(variable.Name, out T? value)
            ? value
            : throw new ArgumentException(
                $"{variable.Name} is used, but is not among {(Names.Count == 0 ? "anything" : NameList)} here.");
        set => byName[variable.Name] = ByPosition is null
            ? value
            : throw new ArgumentException($"{variable.Name} is given by name, beside a list. Give all by name.");
    }

    private string NameList => string.Join(", ", byName.Keys);

    /// <summary>Values that are in the order of their variables, and have no names yet.</summary>
    internal static Named<T> InOrder(IEnumerable<T> values) =>
        values.ToArray() is [_, ..] all ? new() { ByPosition = all } : new();

    internal bool Has(IVariable variable) => byName.ContainsKey(variable.Name);

    /// <summary>A copy with one more value.</summary>
    internal Named<T> With(IVariable variable, T value)
    {
        Named<T> copy = new() { ByPosition = ByPosition };
        foreach ((string name, T earlier) in byName) copy.byName[name] = earlier;
        copy[variable] = value;
        return copy;
    }

    /// <summary>A copy with one value for any of some variables that have none.</summary>
    internal Named<T> OrElse(IEnumerable<IVariable> variables, T value) => ByPosition is not null
        ? this
        : variables.Where(variable => !Has(variable)).Aggregate(this, (all, missing) => all.With(missing, value));

    /// <summary>Other values under the same names, if there are as many.</summary>
    internal Named<T> Replaced(IReadOnlyList<T> values)
    {
        if (values.Count != byName.Count) return InOrder(values);
        Named<T> replaced = new();
        foreach ((string name, T value) in byName.Keys.Zip(values)) replaced.byName[name] = value;
        return replaced;
    }

    /// <summary>
    /// Exactly one value for each of some variables, in their order. Anything else is the model's mistake.
    /// </summary>
    /// <param name="variables">The variables that the model declares.</param>
    /// <param name="what">What the values are, such as "drift", for the message.</param>
    internal Named<T> For(IEnumerable<IVariable> variables, string what)
    {
        string[] names = [.. variables.Select(variable => variable.Name)];
        if (ByPosition is null) Mistakes.RequireSameNames(Names, names, what);
        else Mistakes.RequireOneEach(ByPosition.Count, names, what);

        Named<T> complete = new();
        foreach ((int position, string name) in names.Index())
        {
            if (!complete.byName.TryAdd(name, ByPosition?[position] ?? byName[name]))
                throw new InputException($"The model has two variables named {name}. Rename one.");
        }
        return complete;
    }
}
