using System.Security.Cryptography;

namespace Ergodic.Runtime;

/// <summary>Hashes many files at once.</summary>
internal static class FileHashes
{
    /// <summary>The SHA-256 of each file, by name.</summary>
    public static Dictionary<string, string> Of(string[] names, Func<string, string> pathOf, Workers workers)
    {
        var hashes = new string[names.Length];
        workers.ForEach(names.Length, (i, _) =>
        {
            using FileStream file = File.OpenRead(pathOf(names[i]));
            hashes[i] = Convert.ToHexStringLower(SHA256.HashData(file));
        });
        return names.Zip(hashes).ToDictionary();
    }
}
