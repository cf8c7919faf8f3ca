using System.Globalization;

namespace Ergodic.Tests;

/// <summary>Files of the checkout.</summary>
internal static class Repository
{
    public static string Root { get; } = Above(AppContext.BaseDirectory);

    public static string SolvedKrusell => Path.Combine(Root, "data", "solved", "krusell");

    /// <summary>A bundle in tests/solved.</summary>
    public static string Solved(string name) => Path.Combine(Root, "tests", "solved", name);

    /// <summary>Something that the release of format 1 stored.</summary>
    public static string Frozen(string name) => Path.Combine(Root, "tests", "frozen", "format-1", name);

    public static string Case(string file) => Path.Combine(Root, "tests", "cases", file);

    public static string Tool(string name) => Path.Combine(Root, "bin", name);

    /// <summary>The rows of a table in tests/reference.</summary>
    public static ReferenceRow[] Reference(string name) =>
        Rows(Path.Combine(Root, "tests", "reference", name + ".csv"));

    public static ReferenceRow[] Rows(string path)
    {
        string[][] lines = [.. File.ReadLines(path).Select(line => line.Split(','))];
        return [.. lines.Skip(1).Select(cells => new ReferenceRow(lines[0].Zip(cells).ToDictionary()))];
    }

    private static string Above(string folder) =>
        File.Exists(Path.Combine(folder, "Pipeline.sln")) ? folder : Above(Path.GetDirectoryName(folder)!);
}

internal sealed record ReferenceRow(Dictionary<string, string> Text)
{
    public double this[string column] => double.Parse(Text[column], CultureInfo.InvariantCulture);
}

/// <summary>An error against an independent answer, and the most that is acceptable.</summary>
internal sealed record Measurement(string Name, double Error, double Limit)
{
    /// <summary>For a rate that should be neither too high nor too low.</summary>
    public double AtLeast { get; init; } = double.NegativeInfinity;

    public bool Passed => Error <= Limit && Error >= AtLeast;

    /// <summary>One number's error, of the kind "relative" or "absolute".</summary>
    public static Measurement Of(string kind, string name, double value, double truth, double limit) =>
        kind == "relative" ? Relative(name, [(value, truth)], limit) : Absolute(name, [(value, truth)], limit);

    public static Measurement Relative(string name, IEnumerable<(double Value, double Truth)> pairs, double limit) =>
        new(name, pairs.Select(x => Math.Abs(x.Value / x.Truth - 1)).Aggregate(Math.Max), limit);

    /// <summary>The relative error in the L2 norm.</summary>
    public static Measurement Norm(string name, IEnumerable<(double Value, double Truth)> pairs, double limit) =>
        new(name, Math.Sqrt(pairs.Sum(x => Math.Pow(x.Value - x.Truth, 2)) / pairs.Sum(x => x.Truth * x.Truth)), limit);

    public static Measurement Absolute(string name, IEnumerable<(double Value, double Truth)> pairs, double limit) =>
        new(name, pairs.Select(x => Math.Abs(x.Value - x.Truth)).Aggregate(Math.Max), limit);
}
