using Ergodic.Runtime;
using Ergodic.Training;

namespace Ergodic.Tests;

/// <summary>A price that clears a market with no formula.</summary>
public sealed class MarketTests : IDisposable
{
    private readonly Scratch scratch = new();

    // Upwind differences, extrapolated from 6,000 and 11,999 nodes.
    [Fact]
    public void Huggett_ClearsItsMarket_AtTheClassicalRate()
    {
        using Bundle bundle = Solving.Untrained(new HuggettEconomy());
        Assert.Equal(0, bundle.Manifest.Results["B"].Entries[0], 1e-8);
        Assert.Equal(0.0360995, bundle.Manifest.Results["rate"].Entries[0], 2e-4);
    }

    // Upwind differences, extrapolated from 501 and 1,001 nodes of tests/reference/huggett_classical.py.
    [Fact]
    public void Market_IsCleared_FromAGuessOfZero()
    {
        HuggettEconomy economy = new() { Gamma = 1.5, Rho = 0.04, Lam = 0.4, Low = 0.6, High = 1.4, IsWide = true };
        using Bundle bundle = Solving.Untrained(economy);
        Assert.Equal(0.006475, bundle.Manifest.Results["rate"].Entries[0], 1e-4);
    }

    // The rate leaves its steady value by up to 1e-2 along those paths, and training must not move that value.
    [Fact]
    public void Huggett_FollowsTheClassicalPaths()
    {
        TrainingOptions options = new(scratch["bundle"]) { Preset = Preset.Quick, Budget = 0.6 };
        using Bundle bundle =
            Bundle.Open(Trainer.Train(Case.Named("huggett").Model, options).Folder, allowUncertified: true);
        Assert.Equal(0.0360995, bundle.Results["rate"].Value, 2e-4);
        Assert.All(HuggettAccuracy.Paths(bundle, limit: 3e-3), error => Assert.True(error.Passed, $"{error}"));
    }

    public void Dispose() => scratch.Dispose();
}
