using Ergodic.Export;
using Ergodic.Models;
using Ergodic.Runtime;
using Ergodic.Training;

namespace Ergodic.Tests;

/// <summary>Huang's (2023, 2024) method for households, on problems with known answers.</summary>
public sealed class HuangHouseholdTests : IDisposable
{
    private const string Small = "[paper]\nshared_layers = [12]\nsplines = 6\nrate = 0.01\nbatches = 20\n";

    private readonly Scratch scratch = new();

    // Untrained, the value is about 0.3 off at z = ±0.3, and its exposure is half of what it should be.
    [Theory]
    [InlineData("steps = 6\nepochs = 36", 0.07, 0.01)]
    [InlineData("follows_agents = false\nsteps = 1\neconomies = 16\nepochs = 20", 0.12, 0.04)]
    public void PathLoss_SolvesTheLinearEconomy_AlongAgentsOrFromTheNodes(
        string scheme, double valueLimit, double exposureLimit)
    {
        using Bundle bundle = Solving.ByPaper(new LinearEconomy(), scratch, Small + scheme);
        Table table = bundle.Evaluate(new(("x", [3, 4, 4.5]), ("z", [-0.3, 0, 0.3]), ("kind", [0, 0, 0]))).Table;
        for (int row = 0; row < table.RowCount; row++)
        {
            double truth = LinearEconomy.Value(table["x"][row], bundle.Results["K"].Value, table["z"][row]);
            Assert.Equal(truth, table["value"][row], valueLimit);
            Assert.Equal(2 * 0.05 / 0.8, table["sigma_x"][row], exposureLimit);
        }
    }

    [Fact]
    public void Training_Resumes_WithTheUpwindStep()
    {
        RecipeFile recipe =
            Solving.Recipe(scratch, "[paper]\nshared_layers = [4]\nsteps = 2\nupwind = true\nbatches = 2\nepochs = 2");
        Solving.AssertResumes(
            new LinearEconomy(), new(scratch["linear"]) { Preset = Preset.Paper, Recipe = recipe }, after: 1);
    }

    [Fact]
    public void UpwindStep_KeepsMass_MovesTheMean_AndAddsTheVarianceOfItsCells()
    {
        const double Width = 0.1, Shift = 0.02;
        Grid grid = Grid.Around(centre: 0, width: 1e4, lowest: -2, highest: 2, count: 41);
        Tensor masses = Tensor.Matrix(1, 41, (_, i) => i == 20 ? 1 : 0), x = grid.Points;
        double[] Moments(double shift)
        {
            Tensor moved = grid.Upwind(masses, Tensor.Zeros(1, 41) + shift);
            Tensor[] moments = [moved.Sum(), (moved * x).Sum(), (moved * x * x).Sum(), (-moved).Largest()];
            return [.. Solving.Context().Evaluate(moments).Select(moment => Math.Round(moment[0], 6) + 0)];
        }
        Assert.Equal([1, Shift, Shift * Width, 0], Moments(Shift));
        Assert.Equal([1, -Shift, Shift * Width, 0], Moments(-Shift));

        // No cell gives more than it holds.
        Assert.Equal([1, Width, 0.01, 0], Moments(5 * Width));
    }

    [Fact]
    public void PriceOfCapital_TeachesTheInterestRate()
    {
        const string Recipe = "[paper]\nshared_layers = [8]\nsteps = 2\nepochs = 8";
        using Bundle bundle = Solving.ByPaper(new KrusellQ(), scratch, Recipe);

        // The guess, r = rho, is 0.011 off.
        Assert.InRange(KrusellAccuracy.PricedAggregates(bundle).Single(x => x.Name.StartsWith('r')).Error, 0, 4e-3);
    }

    public void Dispose() => scratch.Dispose();
}
