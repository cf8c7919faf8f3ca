using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// An industry's firms as the integral of its density's network, so that a loss on their moments has a gradient.
/// </summary>
internal static class DensityQuadrature
{
    // The midpoint rule has this many nodes in the second state, and half as many on each side of where entry ends.
    private const int Side = 32;

    /// <summary>
    /// The system's expressions, with those firms in place of the last count. Other models keep theirs.
    /// </summary>
    public static PinnExpressions InPlaceOfCensus(PinnSystem system, PinnRecipe recipe)
    {
        PinnModel model = system.Expressions.Model;
        if (model.Industry is not { } industry) return system.Expressions;
        if (!industry.IsNeural)
        {
            throw new InputException(
                "With --preset paper, --estimate needs an Industry whose density is a network. "
                + "Set its IsNeural in AsInThePaper, or leave out the preset.");
        }

        (State x, State z) = (model.DriftingState, model.DiffusingState);
        double[] amongEntrants = FirmGrid.Even(x.Low, industry.EntryEnds, Side / 2);
        double[] beyondEntrants = FirmGrid.Even(industry.EntryEnds, x.High, Side / 2);
        FirmGrid grid = new(X: [.. amongEntrants[..^1], .. beyondEntrants], Z: FirmGrid.Even(z.Low, z.High, Side));
        Tensor ByCell(Func<int, double> value) => Tensor.Vector([.. Enumerable.Range(0, grid.Cells).Select(value)]);
        double Area(int cell) => (grid.X[grid.Column(cell) + 1] - grid.X[grid.Column(cell)]) * (z.High - z.Low) / Side;
        Tensor[] nodes = [ByCell(grid.CentreX), ByCell(grid.CentreZ)];

        Tensor density = NeuralDensity.At(model, system.Expressions.Trial, nodes, system.Expressions.At(nodes));
        Trial trial = new(
            system.StartingModel, system.Networks, system.Inputs.HomotopySymbol, training: true,
            recipe.HoldScalarsUntil)
        {
            Firms = new(nodes, density * ByCell(Area)),
        };
        return new(model, trial);
    }
}
