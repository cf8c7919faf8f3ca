using Ergodic.Export;
using Ergodic.Models;
using Ergodic.Runtime;
using Ergodic.Training;
using TorchSharp;

namespace Ergodic.Tests;

public sealed class KrusellTests
{
    [Fact]
    public void SolvedBundle_MatchesTheClassicalSolution()
    {
        using Bundle bundle = Bundle.Open(Repository.SolvedKrusell);
        Assert.Equal(new Krusell().Values().Select(x => $"{x}"), bundle.Parameters.Select(x => $"{x}"));
        Assert.All(
            [.. KrusellAccuracy.WithRisk(bundle), .. KrusellAccuracy.Ergodic(bundle, economies: 16, years: 100)],
            x => Assert.True(x.Passed, $"{x}"));
    }

    [Fact]
    public void SolvedBundle_HasValuesAndVolatilitiesThatFitItsPolicy()
    {
        using Bundle bundle = Bundle.Open(Repository.SolvedKrusell);
        Table Near(double shift) =>
            bundle.Evaluate(new(("x", [-1 + shift, 3 + shift, 20 + shift]), ("employed", [0, 1, 1]))).Table;
        (Table at, Table up, Table down) = (Near(0), Near(0.01), Near(-0.01));

        // A shock of 0.1 moves every household by its own exposure, and the economy with them.
        Table steady = KrusellAccuracy.Start("steady");
        IReadOnlyList<double> exposure =
            bundle.Evaluate(new(steady.Names.Take(2).Select(name => (name, steady[name].ToArray())))).Table["sigma_x"];
        Table Shocked(double size) => bundle.Evaluate(
            new(("x", [.. at["x"].Zip(at["sigma_x"], (x, own) => x + size * own)]), ("employed", [.. at["employed"]])),
            new(
                ("x", [.. steady["x"].Zip(exposure, (x, own) => x + size * own)]),
                ("employed", [.. steady["employed"]]),
                ("mass", [.. steady["mass"]]))).Table;
        (Table good, Table bad) = (Shocked(0.1), Shocked(-0.1));

        for (int row = 0; row < at.RowCount; row++)
        {
            Assert.Equal(1, (up["value"][row] - down["value"][row]) / 0.02 * at["c"][row], 2e-3);
            Assert.Equal(1, Math.Log(good["c"][row] / bad["c"][row]) / 0.2 / at["sigma_c"][row], 2e-3);
            Assert.Equal(1, (good["value"][row] - bad["value"][row]) / 0.2 / at["sigma_value"][row], 2e-3);
        }
    }

    [Fact]
    public void UntrainedNetworks_FailTheCertificateAndTheReference()
    {
        using var scope = torch.NewDisposeScope();
        using Scratch scratch = new();
        Krusell model = new() { Sigma = 0 };
        using ISolver solver = model.CreateSolver(new(Preset.Quick, default, Export.Backend.Host, 1));
        solver.Begin();
        SealedBundle untrained =
            BundleWriter.Seal(solver.Export(), new(model.Name, "", model.Values(), 0, "quick"), []);
        Assert.Contains("consumption_domain_rms", untrained.Certificate.Failures);

        // The steady state, though, is classical and already right.
        Assert.Equal(11.995745, untrained.Manifest.Results["K"].Value, 2e-5);
        Assert.Equal(0.03990934, untrained.Manifest.Results["r"].Value, 2e-7);

        string[] earlier = Folders.Snapshot(Folders.Copy(Repository.SolvedKrusell, scratch.Root));
        using OutputFolder folder = OutputFolder.Claim(scratch.Root, BundleFiles.Layout);
        using Bundle bundle = Bundle.Open(Trainer.Publish(untrained, folder), allowUncertified: true);
        Assert.All(KrusellAccuracy.WithoutRisk(bundle), x => Assert.False(x.Passed));
        folder.Dispose();
        Assert.Equal(
            earlier, Folders.Snapshot(scratch.Root)
                .Where(file => !file.StartsWith("uncertified", StringComparison.Ordinal)));
    }

    [Fact]
    public void DefaultParameterFile_HoldsTheDefaults()
    {
        IReadOnlyList<Setting> settings =
            ParameterFile.Read(Path.Combine(Repository.Root, "data", "parameters", "krusell.toml"));
        Assert.Equal(new Krusell().Values().Keys, settings.Select(setting => setting.Name));
        Assert.Equal(Json.Write(new Krusell().Values()), Json.Write(new Krusell().With(settings).Values()));
    }
}
