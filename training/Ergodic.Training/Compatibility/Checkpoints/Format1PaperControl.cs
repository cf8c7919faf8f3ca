using System.Security.Cryptography;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// In format 1, a control model's paper preset was one sweep of the <see cref="ControlSolver"/>, with networks of other
/// sizes. Such a run goes on in that way. Its checkpoint does not name the sizes, so they follow from its arrays.
/// </summary>
internal static class Format1PaperControl
{
    private const int MostLayers = 8, MostWidth = 1024;

    /// <param name="checkpoint">At the start of a <see cref="ControlStatus"/>.</param>
    public static PolicyShape ReadShape(CheckpointReader checkpoint)
    {
        _ = checkpoint.ReadString();   // The header.
        _ = checkpoint.ReadInt32();    // The count of secants, which Adam does not have.

        // The knots' weights come next, and last the chosen numbers.
        List<int> lengths = [];
        while (checkpoint.BaseStream.Position < checkpoint.BaseStream.Length - SHA256.HashSizeInBytes)
            lengths.Add(checkpoint.ReadDoubles().Length);
        return new(Knots: lengths.Count - 1, Weights: lengths[0]);
    }

    public static ControlSolver Solver(ControlModel model, PolicyShape shape, SolverContext context)
    {
        ControlRecipe recipe = model.AsInThePaper.Recipe(Preset.Paper);
        ControlExpressions expressions = new(model.AsInThePaper, recipe);
        (int features, int periods) = (expressions.Features(0).Size, model.Periods);
        KnotNetwork Network(int[] hidden, int knots) =>
            new(features, hidden, expressions.Policy.Outputs, recipe.Activation, knots, periods);

        // The layers were the model's own, the preset's, those of the paper's section 4.2, or all of one width.
        IEnumerable<int[]> even = Enumerable.Range(1, MostLayers).SelectMany(layers =>
            Enumerable.Range(1, MostWidth).Select(width => Enumerable.Repeat(width, layers).ToArray()));
        int[][] candidates =
            [recipe.Hidden, [64, 64], [110, 120, 120, 110], .. even.OrderBy(widths => widths[0] % 10 != 0)];
        int[] hidden = candidates.FirstOrDefault(widths => Network(widths, 1).Size == shape.Weights)
            ?? throw new InputException("The checkpoint is of another network. Leave out --resume to start afresh.");

        // Knots that fell in the same period were merged.
        int knots = Enumerable.Range(shape.Knots, periods).Prepend(Math.Min(recipe.Knots, periods))
            .First(count => Network([], count).Knots.Length == shape.Knots);
        return new(
            model, context, recipe with { Hidden = hidden, Knots = knots, Sweeps = [int.MaxValue], WarmStart = false });
    }
}
