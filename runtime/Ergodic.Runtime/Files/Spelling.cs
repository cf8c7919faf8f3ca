namespace Ergodic.Runtime;

/// <summary>Finds the name that a user probably meant.</summary>
internal static class Spelling
{
    /// <summary>
    /// The name itself if it is known, or else the known names that differ from it only in letter case.
    /// </summary>
    public static string[] Matches(string name, IReadOnlyCollection<string> known) =>
        known.Contains(name, StringComparer.Ordinal)
            ? [name]
            : [.. known.Where(candidate => candidate.Equals(name, StringComparison.OrdinalIgnoreCase)).Distinct()];

    /// <summary>The known name that is fewest typing slips away, or null when nothing is near.</summary>
    public static string? Nearest(string name, IEnumerable<string> known)
    {
        string typed = name.ToLowerInvariant();
        return known
            .Where(candidate => Math.Abs(candidate.Length - name.Length) <= Tolerance(name, candidate))
            .Select(candidate => (Name: candidate, Slips: Distance(typed, candidate.ToLowerInvariant())))
            .Where(candidate => candidate.Slips <= Tolerance(name, candidate.Name))
            .OrderBy(candidate => candidate.Slips)
            .ThenBy(candidate => Distance(name, candidate.Name))
            .Select(candidate => candidate.Name)
            .FirstOrDefault();
    }

    /// <summary>A sentence to append to a message, with its leading space; empty when nothing is near.</summary>
    public static string Suggestion(string name, IEnumerable<string> known) =>
        Nearest(name, known) is { } nearest ? $" Did you mean '{nearest}'?" : "";

    // One slip turns any one-letter name into any other, so the allowance grows with the length.
    private static int Tolerance(string first, string second) => (Math.Max(first.Length, second.Length) + 1) / 3;

    /// <summary>
    /// The Damerau-Levenshtein distance: insertions, deletions, replacements and swaps of neighbours.
    /// </summary>
    private static int Distance(string first, string second)
    {
        var cost = new int[first.Length + 1, second.Length + 1];
        for (int i = 0; i <= first.Length; i++)
            cost[i, 0] = i;
        for (int j = 0; j <= second.Length; j++)
            cost[0, j] = j;

        for (int i = 1; i <= first.Length; i++)
        {
            for (int j = 1; j <= second.Length; j++)
            {
                int replace = cost[i - 1, j - 1] + (first[i - 1] == second[j - 1] ? 0 : 1);
                cost[i, j] = Math.Min(replace, Math.Min(cost[i - 1, j], cost[i, j - 1]) + 1);
                if (i > 1 && j > 1 && first[i - 1] == second[j - 2] && first[i - 2] == second[j - 1])
                    cost[i, j] = Math.Min(cost[i, j], cost[i - 2, j - 2] + 1);
            }
        }
        return cost[first.Length, second.Length];
    }
}
