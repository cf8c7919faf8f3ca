using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Ergodic.Runtime;

namespace Ergodic.Tests;

public sealed class ReportTests : IDisposable
{
    private static readonly SimulationSettings Brief =
        new() { Economies = 2, Agents = 50, Years = 0.1, Every = 0.05, Threads = 1 };

    private readonly Scratch scratch = new();
    private readonly Bundle bundle = Bundle.Open(Repository.SolvedKrusell);

    public void Dispose()
    {
        bundle.Dispose();
        scratch.Dispose();
    }

    [Fact]
    public void Write_UncertifiedBundle_IsMarkedSelfContainedAndKeepsNamesAsText()
    {
        var (manifest, _, files, _) = BundleFiles.Read(Repository.SolvedKrusell);
        Certificate failed = new([new("<script>", 2, 1, "a < b")]);
        Directory.CreateDirectory(scratch["bundle"]);
        Manifest withMarkup = manifest with { Model = "<b>mine</b>" };
        foreach ((string name, byte[] content) in BundleFiles.Seal(withMarkup, failed, files))
            File.WriteAllBytes(scratch[$"bundle/{name}"], content);

        Report report = Report.Write(scratch["bundle"]);

        string html = File.ReadAllText(report.Page);
        Assert.Equal(Path.GetFullPath(scratch["bundle/report/report.html"]), report.Page);
        Assert.StartsWith("NOT CERTIFIED", Assert.Single(report.Warnings));
        Assert.Contains("class=\"alarm\">NOT CERTIFIED: &lt;script&gt;", html);
        Assert.DoesNotMatch("<script|<b>|href=", html);
        Assert.Contains("c (goods a year) against x: wealth (goods)", html);
        Assert.Contains("Training errors", html);
        Assert.Equal(
            report.Figures.Select(path => "data:image/png;base64," + Convert.ToBase64String(File.ReadAllBytes(path))),
            Regex.Matches(html, "src=\"([^\"]*)\"").Select(match => match.Groups[1].Value));
    }

    [Fact]
    public void Write_Simulation_HasUnitsAndGoesWhenTheSimulationIsReplaced()
    {
        bundle.Simulate(scratch["run"], Brief);
        string html = File.ReadAllText(Report.Write(scratch["run"]).Page);
        string[] expected = ["K (goods) against t (years)", "Lorenz curves", "panel_gini_x"];
        Assert.All(expected, text => Assert.Contains(text, html));

        string notes = scratch.Write("run/report/notes.txt", "mine");
        bundle.Simulate(scratch["run"], Brief with { Seed = 1 });
        Assert.Equal([notes], Directory.GetFileSystemEntries(scratch["run/report"]).Select(Path.GetFullPath));
    }

    [Fact]
    public void Write_ResponseWithoutVariables_UsesBareNames()
    {
        bundle.Respond(new() { Paths = 2, Years = 0.05, Every = 0.025, Threads = 1 }).Save(scratch["irf"]);
        JsonObject header = JsonNode.Parse(File.ReadAllText(scratch["irf/irf.json"])).AsObject();
        Assert.Equal("goods", (string)header["variables"]["K"]["unit"]);
        header.Remove("variables");
        scratch.Write("irf/irf.json", header.ToJsonString());

        Assert.Contains("change in K against t (years)", File.ReadAllText(Report.Write(scratch["irf"]).Page));
    }

    [Fact]
    public void Write_OverAnEarlierReport_ReplacesItWholeOrNotAtAll()
    {
        string old = Report.Write(Repository.Frozen("responses"), scratch["out"]).Figures[0];
        bundle.Simulate(scratch["run"], Brief with { Agents = 0, Years = 0, Economies = 1 });
        string[] before = Folders.Snapshot(scratch["out"]);

        Assert.Throws<OperationCanceledException>(
            () => Report.Write(Repository.SolvedKrusell, scratch["out"], new(canceled: true)));
        Assert.Equal(before, Folders.Snapshot(scratch["out"]));
        Report.Write(scratch["run"], scratch["out"]);
        Assert.False(File.Exists(old));
    }

    [Fact]
    public void Write_WithoutResultsOrOverOthersFiles_IsRefused()
    {
        Assert.Contains("holds no results", Assert.Throws<InputException>(() => Report.Write(scratch.Root)).Message);
        string mine = scratch.Write("out/report.html", "mine");
        Assert.Throws<InputException>(() => Report.Write(Repository.SolvedKrusell, scratch["out"]));
        Assert.Equal("mine", File.ReadAllText(mine));
    }

    [Fact]
    public void Choose_WideVectors_KeepsTheirFirstEntriesAndEveryScalar() => Assert.Equal(
        ["x_1", "x_2", "x_3", "u"],
        SimulationReport.Choose([.. Enumerable.Range(1, 100).Select(i => $"x_{i}"), "u"], new(null)));

    [Fact]
    public void Lorenz_OneOfFourHoldsAll_HasAGiniOfThreeQuarters()
    {
        Curve curve = Samples.Lorenz("x", [0, 8, double.NaN, 0, 0]);
        Assert.Equal("x, Gini 0.750", curve.Label);
        Assert.Equal([0, 0, 0, 0, 100], curve.Y);
    }
}
