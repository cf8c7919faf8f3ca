using Ergodic.Runtime;
using Ergodic.Training;
using Ergodic.Training.Models;
using TorchSharp;

namespace Ergodic.Tests;

public sealed class HouseholdSolverTests : IDisposable
{
    private readonly Scratch scratch = new();

    [Fact]
    public void Train_AnotherEconomy_MatchesItsClosedForm_AndSimulates()
    {
        Trainer.Train(new LinearEconomy(), new(scratch["bundle"]) { Preset = Preset.Quick });
        using Bundle bundle = Bundle.Open(scratch["bundle"]);
        Table start = new(("x", [3.5, 4.2, 4.9]), ("kind", [0, 1, 2]));
        Table table = bundle.Evaluate(new(("x", [1, 4, 6.5]), ("kind", [0, 0, 0]), ("z", [0.25, 0, -0.2])), start).Table;
        for (int row = 0; row < table.RowCount; row++)
        {
            Assert.Equal(LinearEconomy.Value(table["x"][row], 4.2, table["z"][row]), table["value"][row], 3e-3);
            Assert.Equal(2 * 0.05 / 0.8, table["sigma_x"][row], 1e-3);
        }

        SimulationSettings settings = new() { Agents = 50_000, Years = 2, NoShocks = true, Set = new Dictionary<string, double> { ["z"] = 0.2 } };
        Table path = bundle.Simulate(scratch["panel"], settings).ReadAggregates();
        Assert.Equal(0.2 * Math.Exp(-0.8 * 2), path["z"][2], 1e-3);
        Statistics.AssertMean(path["K"][2], Folders.Column(scratch["panel/panel"], "x").TakeLast(50_000));
        Statistics.AssertMean(1, Folders.Column(scratch["panel/panel"], "kind").TakeLast(50_000));
    }

    [Fact]
    public void Train_WhenAnEquationIsNaN_NamesTheTerm_AndKeepsTheEarlierBundle()
    {
        string[] before = Folders.Snapshot(Folders.Copy(Repository.SolvedKrusell, scratch.Root));
        SolutionException failure = Assert.Throws<SolutionException>(() => Trainer.Train(new LinearEconomy(Poison: 1), new(scratch.Root)));
        Assert.Contains("value_error is NaN at iteration 1. Try", failure.Message);
        Assert.Equal(before, Folders.Snapshot(scratch.Root));
    }

    // META tensors have shapes and a device but no numbers, so this finds any tensor that a round makes on the wrong device.
    [Fact]
    public void Round_OnAnotherDevice_KeepsEveryTensorThere()
    {
        using var scope = torch.NewDisposeScope();
        Krusell model = new();
        Workbench bench = new(Preset.Quick, default, torch.META, 1);
        int size = 2 * model.Agents.Grid.Count;
        Whitening whitening = new(new double[13], new double[13 * 13], [], []);
        Regression[] fits = [.. model.Unknowns.Select(_ => new Regression(whitening.Outputs(1), [8], size, default, bench.Device))];
        SteadyState steady = new([[.. Enumerable.Repeat(1.0 / size, size)]], [new double[size], new double[size]]);
        using PathSampler sampler = new(new(model, steady, whitening, [.. fits.Select(fit => fit.Network)]), bench);

        Round round = sampler.Follow(sampler.Draw(default, 4), steps: 2, default);
        fits[0].Fit(round.Inputs, round.Targets[0], steps: 2, rate: 1e-3, default);
        fits[0].Polish(round.Inputs, round.Targets[0], share: 0.5);
        Assert.All(round.Tensors.Concat(fits[0].Network.Parameters), tensor => Assert.Equal(DeviceType.META, tensor.device_type));
        foreach (Regression fit in fits) fit.Dispose();
    }

    public void Dispose() => scratch.Dispose();
}
