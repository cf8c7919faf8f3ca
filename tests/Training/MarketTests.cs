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

    // Without aggregate risk the steady state solves the equations, so training has no reason to move the rate from it.
    [Fact]
    public void Huggett_KeepsThatRate_InTraining()
    {
        TrainingOptions options = new(scratch["bundle"]) { Preset = Preset.Quick, Budget = 0.7 };
        TrainingResult result = Trainer.Train(new HuggettEconomy(), options);
        Assert.Equal(0.0360995, result.Manifest.Results["rate"].Entries[0], 2e-4);
    }

    public void Dispose() => scratch.Dispose();
}
