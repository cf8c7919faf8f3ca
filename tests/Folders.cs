using System.Security.Cryptography;
using Ergodic.Runtime;

namespace Ergodic.Tests;

internal static class Folders
{
    /// <summary>The name and hash of every file below a folder.</summary>
    public static string[] Snapshot(string folder) => [.. Directory.GetFiles(folder, "*", SearchOption.AllDirectories)
        .Order(StringComparer.Ordinal)
        .Select(path => $"{Path.GetRelativePath(folder, path)} "
            + $"{Convert.ToHexString(SHA256.HashData(File.ReadAllBytes(path)))}")];

    public static string Copy(string from, string to)
    {
        Directory.CreateDirectory(to);
        foreach (string file in Directory.GetFiles(from)) File.Copy(file, Path.Combine(to, Path.GetFileName(file)));
        foreach (string folder in Directory.GetDirectories(from))
            Copy(folder, Path.Combine(to, Path.GetFileName(folder)));
        return to;
    }

    /// <summary>A column of all the Parquet files in a folder.</summary>
    public static double[] Column(string folder, string name) => [.. Directory.GetFiles(folder, "*.parquet")
        .Order(StringComparer.Ordinal)
        .SelectMany(path =>
        {
            using ParquetInput file = new(path);
            return Enumerable.Range(0, file.RowGroups).SelectMany(group =>
            {
                var values = new double[file.Rows(group)];
                file.Read(group, name, values);
                return values;
            }).ToArray();
        })];
}
