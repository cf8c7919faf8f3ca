using System.Text.RegularExpressions;

namespace Ergodic.Runtime;

/// <summary>
/// Words for columns: units and meanings where the files give them, and bare names where they do not.
/// </summary>
internal sealed partial class Glossary(IReadOnlyDictionary<string, Variable>? variables)
{
    public const string Time = "t (years)";

    public static string Density(string column) => $"density (per unit of {column})";

    /// <summary>The variable that a column is an entry of.</summary>
    public string Stem(string column)
    {
        string name = column;
        while (variables?.ContainsKey(name) != true && LastIndex().IsMatch(name)) name = LastIndex().Replace(name, "");
        return name;
    }

    /// <summary>The columns that are among the first few entries of their variables.</summary>
    public string[] Leading(IEnumerable<string> columns, int entries) =>
        [.. columns.GroupBy(Stem).SelectMany(variable => variable.Take(entries))];

    public string Title(string column) =>
        Find(column)?.Description is { Length: > 0 } meaning && meaning != column ? $"{column}: {meaning}" : column;

    public string Axis(string column) => column + Unit(column);

    /// <summary>With the meaning too, if that is short.</summary>
    public string LongAxis(string column) => Title(column).Length <= 44 ? Title(column) + Unit(column) : Axis(column);

    private string Unit(string column) => Find(column)?.Unit is { Length: > 0 } unit ? $" ({unit})" : "";

    private Variable? Find(string column) => variables?.GetValueOrDefault(Stem(column));

    [GeneratedRegex(@"(?<=.)_\d+$")]
    private static partial Regex LastIndex();
}
