using System.Globalization;
using System.Text;

namespace Ergodic.Runtime;

/// <summary>
/// The change in every observable at each date after a shock at t = 0. By default it is the Malliavin derivative: the
/// change for each unit of a small Brownian shock.
/// </summary>
public sealed class ImpulseResponse
{
    internal const string FileName = "irf.parquet";

    internal static readonly FolderLayout Layout =
        new("response", "irf.json", [FileName], FolderLayout.Always([FileName], field: "bundle"));

    private readonly Header header;
    private readonly OrderedDictionary<string, Table> tables;

    internal ImpulseResponse(Header header, OrderedDictionary<string, Table> tables) =>
        (this.header, this.tables) = (header, tables);

    /// <summary>The name of the shock.</summary>
    public string Shock => header.Shock;

    /// <summary>What the responses are, in words.</summary>
    internal string Meaning => header.Meaning;

    /// <summary>The observables, as the columns of a simulation's aggregates name them.</summary>
    public IReadOnlyList<string> Observables => tables.Keys;

    /// <summary>What a user should hear, such as that paths left the trained domain.</summary>
    public IReadOnlyList<string> Warnings => header.Warnings;

    /// <summary>
    /// One row a date: <c>t</c>; <c>no_shocks</c>, the response along the path with no later shocks; and over the
    /// other paths its <c>mean</c>, that mean's standard error <c>se</c>, and the percentiles <c>p5</c> to <c>p95</c>.
    /// </summary>
    public Table this[string observable] => tables.GetValueOrDefault(observable)
        ?? throw new InputException(
            $"There is no observable {Excerpt.Quote(observable)}.{Spelling.Suggestion(observable, Observables)}");

    /// <summary>Writes irf.parquet, with a row for each observable and date, and its settings in irf.json.</summary>
    public void Save(string folder)
    {
        using OutputFolder output = Claim(folder);
        Save(output);
    }

    internal static OutputFolder Claim(string folder) => OutputFolder.Claim(folder, Layout);

    internal void Save(OutputFolder output)
    {
        (string, Array)[] columns =
        [
            ("observable", tables.SelectMany(x => Enumerable.Repeat(x.Key, x.Value.RowCount)).ToArray()),
            .. tables.GetAt(0).Value.Names.Select(name =>
                (name, (Array)tables.Values.SelectMany(table => table[name]).ToArray())),
        ];
        Dictionary<string, string> metadata =
            DatasetIndex.Metadata(header.Format, header.Model, header.Bundle, header.Settings);
        metadata["ergodic.shock"] = Shock;
        if (header.Size is double size) metadata["ergodic.size"] = size.ToString(CultureInfo.InvariantCulture);
        output.Write(FileName, ParquetOutput.Bytes(columns, metadata));
        output.Write(Layout.Marker, Encoding.UTF8.GetBytes(Json.Write(header)));
        output.Commit();
    }

    internal sealed record Header(
        int Format, string Model, string Bundle, string Shock, Plan Settings, IReadOnlyList<string> Warnings,
        IReadOnlyDictionary<string, Variable>? Variables = null, string? Impulse = null, double? Size = null)
    {
        internal string Meaning =>
            $"The change in each aggregate {Impulse ?? $"when {Shock} moves at t = 0 by one year's standard deviation"}"
            + (Settings.BurnIn > 0 ? $", from states drawn after {Settings.BurnIn:G6} years of shocks." : ".");
    }
}
