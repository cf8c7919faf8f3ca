using Ergodic.Runtime;

namespace Ergodic.Tests;

public sealed class EvaluationTests : IDisposable
{
    private readonly Bundle bundle = Bundle.Open(Repository.SolvedKrusell);

    [Fact]
    public void Evaluate_GivesInputsThenOutputs_AndFillsInDefaults()
    {
        Evaluation evaluation = bundle.Evaluate(new(("X", [0, 5])));
        Assert.Equal(
            "x employed c risky value K r w premium sigma_x sigma_c sigma_value",
            string.Join(' ', evaluation.Table.Names));
        Assert.Equal([1, 1], evaluation.Table["employed"]);
        Assert.Equal(bundle.Results["K"].Value, evaluation.Table["K"][1], 1e-12);
        Assert.Empty(evaluation.Warnings);
    }

    [Fact]
    public void Evaluate_ManyPoints_GivesEachWhatItGetsAlone()
    {
        double[] x = [.. Enumerable.Range(0, 150).Select(i => -2 + 0.3 * i)];
        IReadOnlyList<double> together = bundle.Evaluate(new(("x", x))).Table["c"];
        foreach (int i in new[] { 0, 63, 64, 149 })
            Assert.Equal(bundle.Evaluate(new(("x", [x[i]]))).Table["c"][0], together[i], 1e-12);
    }

    [Fact]
    public void Evaluate_OutsideTheDomain_CountsAndWarns()
    {
        Evaluation points = bundle.Evaluate(new(("x", [-3, 0, 1000])));
        DomainReport domain = points.Domain;
        Assert.Equal((3, 2, "x"), (domain.Checked, domain.Outside, domain.Excursions.Single().Variable));
        Assert.Contains("2 of 3 points", points.Warnings.Single());

        Table poorStart = new(("x", [1, 2]), ("employed", [0, 1]), ("mass", [4, 96]));
        Evaluation poor = bundle.Evaluate(new(("x", [0, 1])), poorStart);
        Assert.Equal(2, poor.Domain.Excursions.Single(excursion => excursion.Variable == "K").Count);
    }

    [Theory]
    [InlineData(30)]
    [InlineData(900)]
    public void Start_KeepsMassAndMean_EvenBeyondTheGrid(double richest)
    {
        Table sample = new(("x", [-2.4, 0.123, 11.7, richest]), ("employed", [0, 1, 1, 1]), ("mass", [4, 20, 75, 1]));
        Start start = new(bundle, sample);
        double[] masses = start.State[Ports.Distribution];
        Assert.Equal(1, masses.Sum(), 1e-14);
        Assert.Equal(0.04, masses[..(masses.Length / 2)].Sum(), 1e-14);
        Assert.Equal(
            sample["x"].Zip(sample["mass"], (x, mass) => x * mass / 100).Sum(),
            bundle.Evaluate(new(("x", [0])), sample).Table["K"][0],
            1e-10);
        Assert.Equal(richest > 200, start.Warnings.Count > 0);
    }

    [Theory]
    [InlineData("x,employed\n1,0.5", "line 2, column employed: 0.5 is not one of 0, 1")]
    [InlineData("x,employed\n-3,1", "-3 is below -2.4")]
    [InlineData("x,employed,mass\n1,1,2\n1,1,-1", "line 3, column mass")]
    [InlineData("x,employed,mass\n1,1,0", "add up to 0")]
    [InlineData("x,mass\n1,1", "no column employed")]
    [InlineData("x,employd\n1,1", "Did you mean 'employed'?")]
    [InlineData("x,employed\n5000,1", "too far above")]
    public void Start_ThatIsNoDistribution_IsRefused(string csv, string message)
    {
        using Scratch scratch = new();
        Table start = Table.ReadCsv(scratch.Write("start.csv", csv));
        Assert.Contains(message, Assert.Throws<InputException>(() => bundle.Evaluate(new(("x", [0])), start)).Message);
    }

    public void Dispose() => bundle.Dispose();
}
