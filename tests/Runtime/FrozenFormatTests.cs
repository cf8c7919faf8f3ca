using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>Files as format 1 wrote them, for each solver family. Users keep such files, so these never change.</summary>
public sealed class FrozenFormatTests
{
    [Theory]
    [InlineData("fbsde")]
    [InlineData("pinn")]
    [InlineData("control")]
    [InlineData("households")]
    public void BundleAndDataset_OpenWhole_AndTheSameSeedGivesTheSameRows(string family)
    {
        using Scratch scratch = new();
        string frozen = Path.Combine(Repository.Root, "tests", "frozen", "format-1", family);
        using Bundle bundle = Bundle.Open(frozen);
        Assert.True(bundle.Verify().Certified);

        Dataset stored = Dataset.Open($"{frozen}-run");
        DataFile moments = DataFile.Read($"{frozen}-run/moments.parquet");
        AssertClose(moments.Numbers("value"), moments.Texts("moment").Select(name => stored.Moments[name].Value));

        DatasetIndex index = stored.Index;
        Dataset again = bundle.Simulate(scratch["run"], new() { Economies = 2, Years = 5, Agents = index.Settings.Agents });
        Assert.Equal(stored.BundleHash, again.BundleHash);
        foreach ((string table, string[] columns) in new[] { ("aggregates", index.Aggregates), ("panel", index.Panel) })
        {
            foreach (string column in columns)
                AssertClose(Folders.Column($"{frozen}-run/{table}", column), Folders.Column(scratch[$"run/{table}"], column));
        }
        Assert.Contains("<img", File.ReadAllText(Report.Write(frozen, scratch["report"]).Page));
    }

    private static void AssertClose(IEnumerable<double> stored, IEnumerable<double> now) =>
        Assert.Equal(stored, now, (a, b) => Math.Abs(a - b) <= 1e-8 * (1 + Math.Abs(a)));
}
