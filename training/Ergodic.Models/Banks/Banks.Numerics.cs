using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// What the solver needs besides the equations: the recipe, the trial function, the residuals with their limits and
// weights, and a first spread. Banks.Ridge.cs explains the ridge, which several of them follow.
internal partial record Banks
{
    public override PinnModel AsInThePaper => new BanksOfThePaper(this);

    // Any weight decides the spread. A large one would tempt the network to meet the rule by a bump between the points.
    protected virtual double EntryWeight => 0.002;

    public override PinnRecipe Recipe(Preset preset)
    {
        PinnRecipe usual = new()
        {
            Hidden = [20, 20],
            Points = 4500,
            Steps = 15,
            SoftIterations = 8,
            HoldScalarsUntil = 0.8,
            ExactIterations = 12,
            Goal = 0.2,
            Attempts = 4,
            Precision = 3e-4,
            StartSpread = 0.15,
        };
        if (preset != Preset.Quick) return usual;
        return usual with { Hidden = [16, 16], Points = 2500, SoftIterations = 5, Goal = 0.8 };
    }

    /// <summary>
    /// The trial function of u, and a level that is positive where u is. u is the square of the level's smoothed
    /// positive part, so smooth pasting holds at the exit boundary by construction.
    /// </summary>
    protected virtual (Tensor Value, Tensor Level) Surplus(Trial trial, Tensor e, Tensor z, Bank bank)
    {
        // Each runs from -1 at the bottom of its range to 0 at the top.
        Tensor scaledE = (e - EMax) / (EMax - EMin);
        Tensor scaledZ = (z - ZMax) / (ZMax - ZMin);
        Tensor side = SideOfRidge(bank);

        // The numbers scale each feature to a few units, or set the width of the layer that it resolves.
        Tensor[] features =
        [
            // The states, with z centred where banks stay, and log e for the small banks.
            2 * scaledE + 1, 4 * scaledZ + 1.5, Log(e / EBar) / 2,

            // The boundary layers at z_max and at e_max.
            Exp(scaledZ * 40), Exp(scaledE * 20),

            // The ridge, on a fine scale and on a coarse one.
            Asinh(600 * side) / 5, Asinh(30 * side) / 3,
        ];

        // c_f/r is the scale of u. The network starts at zero, and so at first every bank stays.
        Tensor level = Sqrt(FixedCost / R) * (0.3 + trial.Network("u", features));

        // The homotopy narrows the smoothing from 0.1 to 0.005.
        Tensor smoothing = 0.005 * Pow(20, Sqrt(trial.Homotopy));
        Tensor positivePart = smoothing * Softplus(level / smoothing);
        return (Square(positivePart), level);
    }

    /// <summary>The HJB inequality, and the conditions at the four walls.</summary>
    protected virtual Restriction[] Conditions(Trial trial, Terms at)
    {
        // The distribution hangs on where u reaches zero, which u itself hardly shows, being flat there. Its root does,
        // and adding some of that leaves the solution as it is.
        Tensor sharpened = at.U + 0.1 * (1 - trial.Homotopy) * Sqrt(at.U + 1e-20);

        // An error on the ridge counts for only a fifth, since banks soon leave it.
        Tensor importance = 1 - 0.8 / (1 + Square(50 * SideOfRidge(at.Bank)));
        Tensor inequality = Restriction.Complementary(sharpened, at.Hjb * importance);

        // The lower walls lie where banks exit, and need little weight.
        const double Upper = 0.3, Lower = 0.01;
        return
        [
            new("hjb", inequality, Limit: 2e-3, "error in the value, were it to last for ever"),
            new("z_high", at.UZ, Limit: 3e-3, "slope of the value at the greatest z")
            {
                Boundary = (Productivity, ZMax), Weight = Upper,
            },
            new("z_low", at.UZ, Limit: 3e-3, "slope of the value at the least z")
            {
                Boundary = (Productivity, ZMin), Weight = Lower,
            },
            new("e_high", at.GainFromGrowth, Limit: 2e-3, "gain from growth past the greatest equity")
            {
                Boundary = (Equity, EMax), Weight = Upper,
            },
            new("e_low", at.U, Limit: 1e-4, "value of staying with the least equity")
            {
                Boundary = (Equity, EMin), Weight = Lower,
            },
        ];
    }

    // A poor network errs less at a low spread, where few banks stay, and would draw it down into a trap. So the spread
    // starts above the break-even one, which is too low, and the recipe holds it there until the network has learned.
    private double FirstSpread() => 1.1 * BreakEvenSpread();

    // The spread at which entry would break even, if each entrant that makes a profit grew at once to twice e_bar and
    // kept its productivity for ever. Bisection in the logarithm finds it, with the midpoint rule over entrants.
    private double BreakEvenSpread()
    {
        const int Side = 60, Bisections = 25;
        Tensor e = Matrix(Side, 1, (i, _) => EMin + (EBar - EMin) * (i + 0.5) / Side);
        Tensor z = Matrix(1, Side, (_, j) => ZMin + (ZMax - ZMin) * (j + 0.5) / Side);
        double[] bell = Bell(z).ToArray();
        double totalWeight = bell.Sum() * Side, grownEquity = 2 * EBar;

        double MeanSurplus(double s)
        {
            double[] profitAtEntry = Operate(s, e, z).Profit.ToArray();
            double[] profitWhenGrown = Operate(s, grownEquity, z).Profit.ToArray();
            double mean = 0;
            for (int entrant = 0; entrant < profitAtEntry.Length; entrant++)
            {
                int j = entrant % Side;
                double surplus = Math.Max(2 * profitWhenGrown[j] / R.Number - grownEquity, 0);
                if (profitAtEntry[entrant] > 0) mean += surplus * bell[j] / totalWeight;
            }
            return mean;
        }

        (double low, double high) = (1e-6, 10);
        for (int step = 0; step < Bisections; step++)
        {
            double middle = Math.Sqrt(low * high);
            if (MeanEntrantEquity + MeanSurplus(middle) > EntryCost.Number) high = middle;
            else low = middle;
        }
        return high;
    }
}
