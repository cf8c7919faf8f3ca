using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>Draws the shocks of paths. A path's shocks depend on the key and its number, not on its batch.</summary>
internal sealed class BatchSampler(ControlExpressions expressions, ControlRecipe recipe, SolverContext context)
{
    /// <summary>Some paths, in batches of the recipe's size.</summary>
    public PathBatch[] Sample(RandomKey key, int paths)
    {
        torch.Tensor[] shocks = context.Map(BatchesFor(paths), batch =>
        {
            int firstPath = batch * recipe.BatchSize;
            return Draw(key, firstPath, Math.Min(recipe.BatchSize, paths - firstPath)).Shocks;
        });
        return [.. shocks.Select(own => new PathBatch(own))];
    }

    /// <summary>The fewest batches that hold some paths.</summary>
    public int BatchesFor(int paths) => (paths + recipe.BatchSize - 1) / recipe.BatchSize;

    /// <summary>One batch of consecutive paths.</summary>
    public PathBatch Draw(RandomKey key, int firstPath, int paths)
    {
        int periods = expressions.Model.Periods;
        Shock[] draws =
        [
            .. expressions.Model.Shocks,
            .. expressions.Box.Ranges.Select(range => new Shock(range.Name, ShockKind.Uniform)),
        ];
        var values = new double[(1 + periods) * paths * draws.Length];
        for (int row = 0; row < values.Length / draws.Length; row++)
        {
            // Period -1 is the start.
            int period = row / paths - 1;
            int path = firstPath + row % paths;
            Span<double> drawn = values.AsSpan(row * draws.Length, draws.Length);
            PathShocks.Draw(drawn, draws, key, path, period, recipe.Antithetic);
        }
        return new(context.Upload(values, 1 + periods, paths, draws.Length));
    }
}
