using System.Text.Json;
using Ergodic.Runtime;
using Ergodic.Training;

namespace Ergodic.Tests;

/// <summary>A model of tests/cases, written as a new user would, with its classical solution.</summary>
/// <param name="Name">What the tables call it.</param>
/// <param name="File">The one-file program.</param>
/// <param name="Args">Its arguments.</param>
/// <param name="Expect">"solve", "solve or refuse" if the file has a flaw, or "refuse" if no solution exists.</param>
/// <param name="Points">A table of inputs, and of the right outputs in columns named want_OUTPUT.</param>
/// <param name="Results">The right results.</param>
/// <param name="Error">"relative" or "absolute".</param>
/// <param name="Tolerance">The largest error that is right.</param>
/// <param name="WarningSuffices">Whether a point may be wrong if eval warns that it is outside the domain.</param>
internal sealed record Case(
    string Name, string File, string[] Args, string Expect, string? Points, Dictionary<string, double> Results,
    string Error, double Tolerance, bool WarningSuffices = false)
{
    private const string Wanted = "want_";

    private static readonly JsonSerializerOptions Names =
        new() { PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower };

    public static Case[] All { get; } =
        JsonSerializer.Deserialize<Case[]>(System.IO.File.ReadAllText(Repository.Case("cases.json")), Names)!;

    public Model Model
    {
        get
        {
            string space = $"Ergodic.Cases.{Path.GetFileNameWithoutExtension(File)}";
            IEnumerable<Type> types = typeof(Case).Assembly.GetTypes().Where(type => type.Namespace == space);
            return (Model)Activator.CreateInstance(types.Single(type => type.IsSubclassOf(typeof(Model))))!;
        }
    }

    public static Case Named(string name) => All.Single(x => x.Name == name);

    public IEnumerable<Measurement> Measure(Bundle bundle)
    {
        foreach ((string result, double truth) in Results)
            yield return Measurement.Of(Error, result, bundle.Results[result].Value, truth, Tolerance);
        foreach (ReferenceRow row in Points is null ? [] : Repository.Rows(Repository.Case(Points)))
        {
            ILookup<bool, string> isOutput =
                row.Text.Keys.ToLookup(x => x.StartsWith(Wanted, StringComparison.Ordinal));
            Evaluation at = bundle.Evaluate(new([.. isOutput[false].Select(input => (input, new[] { row[input] }))]));
            if (WarningSuffices && at.Domain.Outside > 0) continue;
            foreach (string output in isOutput[true].Select(column => column[Wanted.Length..]))
                yield return Measurement.Of(Error, output, at.Table[output][0], row[Wanted + output], Tolerance);
        }
    }
}
