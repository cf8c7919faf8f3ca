using Ergodic.Runtime;
using Ergodic.Training;

namespace Ergodic.Tests;

public sealed class ShardedEstimationTests
{
    [Fact]
    public void Shards_MergeIntoTheBundleOfOneProcess()
    {
        using Scratch scratch = new();
        string targets = scratch.Write("targets.csv", $"moment,value\nx_mean,{Reflected.Mean(0.2, 0.4)}\n");
        TrainingOptions options = new(scratch["whole"]) { Estimation = new(["mu"], targets, Starts: 2) };

        // The first start is refused, so a spare takes its place; and one shard is left with nothing to do.
        Reflected model = new() { Mu = 1.1 };
        Trainer.Train(model, options);
        ShardFolder[] places = [.. Enumerable.Range(0, 3).Select(i => new ShardFolder(scratch["shared"], new(i, 3)))];
        Assert.All(places, place => Assert.True(ShardedEstimation.Run(model, options, place)));
        Assert.False(ShardedEstimation.Run(model, options, places[0]));

        Outcome merge = Tool.Ergodic("moments", scratch["shared"]);
        Assert.Equal((0, ""), (merge.Exit, merge.Errors));
        Assert.Contains("the best of 3 trials", merge.Output);
        Assert.Equal(
            Folders.Snapshot(scratch["whole"]), Folders.Snapshot(scratch["shared"]).Where(file => file[0] != '.'));
    }
}
