using Ergodic.Models;
using Ergodic.Runtime;
using Ergodic.Training;

namespace Ergodic.Tests;

/// <summary>--range in the families that <see cref="EstimationTests"/> leaves out, against closed forms.</summary>
public sealed class RangeTests : IDisposable
{
    private readonly Scratch scratch = new();

    [Fact]
    public void Pinn_CoversTheBox_AndEstimatesFromExactMoments()
    {
        using Bundle bundle = Train(new Reflected(), "mu=0.05:0.2");
        Table at = bundle.Evaluate(new(("mu", [0.05, 0.2]))).Table;
        Assert.True(
            Measurement.Absolute("v", at["v"].Zip(at["mu"].Select(mu => Reflected.Value(0.5, mu, 0.4, 0.5))), 2e-4)
                .Passed);
        string targets = scratch.Write("t.csv", $"moment,value\nx_mean,{Reflected.Mean(0.13, 0.4)}");
        Estimation found = bundle.Estimate(new() { Targets = targets });
        Assert.Equal(0.13, found.Parameters[0].Value, 1e-5);
        Assert.Empty(found.Warnings);
    }

    [Fact]
    public void Control_CoversTheBox()
    {
        // With one good and two dates, the share consumed at the first is 1 / (1 + β a).
        using Bundle bundle = Train(new Growth { T = 2, Theta = [1], Y0 = [1], A = [0.5] }, "beta=0.5:1");
        Table at = bundle.Evaluate(new(("beta", [0.5, 0.7, 1]))).Table;
        Assert.True(
            Measurement.Relative("c", at["c_1"].Zip(at["beta"].Select(beta => 1 / (1 + beta / 2))), 1e-3).Passed);
    }

    [Fact]
    public void Households_StartFromTheSteadyStateOfTheirParameters_AndTheirPanelEstimatesThem()
    {
        using Bundle bundle =
            Train(new LinearEconomy { Budget = new(Rounds: 24, FitSteps: 240, Paths: 24) }, "level=-0.3:0.3");
        foreach (double level in new[] { -0.3, 0.2 })
        {
            Dictionary<string, double> set = new() { ["level"] = level };
            SimulationSettings settings = new() { Agents = 200, Years = 4, Set = set };
            Assert.Equal(4 + level, bundle.Simulate(scratch["run"], settings).ReadAggregates()["K"][0], 2e-3);
            Table at = bundle.Evaluate(new(("x", [4 + level]), ("kind", [0]), ("level", [level]))).Table;
            Assert.Equal(LinearEconomy.Value(4, 4, 0) + 2 * level / 0.3, at["value"][0], 0.02);
        }

        string choices = scratch.Write("m.toml", "moments = ['mean_x']");
        ParameterEstimate found =
            bundle.Estimate(new() { Data = scratch["run/panel"], Moments = choices, BurnIn = 0, Economies = 8 })
                .Parameters[0];
        Assert.Equal(0.2, found.Value, 3 * found.StandardError);
        Assert.InRange(found.StandardError, 0.02, 0.12);
    }

    public void Dispose() => scratch.Dispose();

    private Bundle Train(Model model, string range) =>
        Bundle.Open(Trainer.Train(model, new(scratch[model.Name]) { Preset = Preset.Quick, Ranges = [range] }).Folder);
}
