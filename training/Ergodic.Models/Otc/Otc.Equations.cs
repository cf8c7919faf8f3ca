using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// The two value equations, as three that the solver can step. Trade makes them stiff: it acts at hundreds a year in the
// layer of types around the marginal one, while discounting acts at r.
internal partial record Otc
{
    private (Equation Shape, Equation Level, Equation A0) Recombine(
        Economy at, Tensor nonOwner, Tensor owner, Tensor buyingRate, Tensor sellingRate)
    {
        Grid grid = at.Agents.Grid;
        Tensor layer = LayerWeights(at);
        Tensor Average(Tensor table) => (layer * table).Sum(1).Reshape(table.Size / grid.Count, 1) / layer.Sum();

        // The gap between the two equations is that of R. Its average fixes the level.
        Tensor gap = owner - nonOwner;
        Tensor level = gap - at.Hold(gap - Average(gap));

        // The rest of it fixes the shape, whose own average is held at zero. Types that trade more slowly than the
        // layer take less of the average off, or they would overreact to it. Where trade is slow for all, they must
        // take all of it off, or they would follow the level twice.
        Tensor rate = buyingRate + sellingRate + Phi;
        Tensor share = Min(rate / Average(rate) + Saturation, 1);
        Tensor shape = gap - share / Average(share) * Average(gap) - rate * Average(at[Shape]);

        // For a0, each type uses the equation of the holding that seldom trades, so that the stiff terms cancel.
        Tensor a0 = nonOwner + buyingRate / rate * (gap - Saturation * Average(gap));

        double shapeLimit = Math.Clamp(0.005 * Steepest, 2e-4, 2e-2);

        // The certificate takes a passing residual in the level to last for ever. With slow trade those are larger, and
        // against the classical solution that overstates the networks' error by four times or more.
        double levelLimit = 1e-2 * (1 + 2 * Saturation);
        return (
            Reflected(Shape, shape, new("error in the shape of R, in goods", shapeLimit, 10 * shapeLimit)),
            new(level, new("error in the level of R, in goods", levelLimit, 3e-2, Reversion: Phi)),
            Reflected(A0, a0, new("error in a0, in goods", 2e-2, 6e-2, Reversion: Phi)));

        Equation Reflected(Unknown unknown, Tensor residual, Tolerance tolerance) =>
            new Equation(residual, tolerance).Except(at.Bottom, at.Slope(unknown)).Except(at.Top, -at.Slope(unknown));
    }

    // Errors in the shape of R cancel in the level's equation if each type counts as far as trade leads to it. With
    // even bargaining powers, that is in proportion to the trade that crosses it.
    private Tensor LayerWeights(Economy at)
    {
        Grid grid = at.Agents.Grid;
        Holdings masses = Holdings.Of(at.Masses);
        Tensor crossing = grid.Widths * grid.Below(masses.NonOwners) * grid.Above(masses.Owners);
        if (Math.Abs(Q - 0.5) <= 0.2) return crossing;

        // Otherwise the weights reach further on the side with less power, and fall like Airy's function on both.
        Tensor distance = at.State - (crossing * at.State).Sum() / crossing.Sum();
        Tensor power = Where(distance > 0, Q, Math.Max(1 - Q, 0.02));
        Tensor cubed = Pow(Square(distance / Layer) + 1e-12, 1.5) * power;
        return grid.Widths * Exp(-2.0 / 3 * Sqrt(cubed + 1));
    }
}
