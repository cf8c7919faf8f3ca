using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// What the solver needs besides the equations. The value nearly jumps along the ridge where a constrained bank breaks even,
// since it grows on one side and fails on the other. So features, points and quadrature all follow that ridge.
internal partial record Banks
{
    // A poor network errs less at a low spread, where few banks stay, and would draw it down into a trap. So the spread starts
    // above its guess, which is too low, and waits there for the network.
    public override IReadOnlyList<(string Name, double Guess)> Scalars => [("spread", 1.1 * SpreadGuess())];

    public override int Uniforms => 3;

    public override PinnModel AsInThePaper => new BanksOfThePaper(this);

    // Any weight decides the spread. A large one would tempt the network to meet the rule with a bump between the points.
    protected virtual double EntryWeight => 0.002;

    // The width of the ridge in e.
    private double Thin => EBar / 1000;

    public override PinnRecipe Recipe(Preset preset)
    {
        PinnRecipe usual = new()
        {
            Hidden = [20, 20], Points = 4500, Steps = 15, SoftIterations = 8, ExactIterations = 12, Goal = 0.2, Attempts = 4,
            Precision = 3e-4, StartSpread = 0.15, HoldScalarsUntil = 0.8,
        };
        return preset == Preset.Quick ? usual with { Hidden = [16, 16], Points = 2500, SoftIterations = 5, Goal = 0.8 } : usual;
    }

    public override Tensor[] Place(Trial trial, Tensor[] u)
    {
        // A quarter lie along the ridge, 15% among the entrants and 10% near the top. Most are at high z, where banks stay.
        Condition onRidge = u[2] < 0.25, entering = u[2] < 0.4;
        Tensor z = ZMax - (ZMax - ZMin) * u[1] * Where(onRidge, 0.45, Where(entering, 1, 0.25 + 0.75 * u[1] * u[1]));
        Tensor ridge = Clip(Ridge(trial["spread"], z) + Thin * Sinh(11 * u[0] - 5), EMin, EMax);
        Tensor anywhere = EMin + (EMax - EMin) * Where(u[2] < 0.5, 1 - Square(u[0]) / 4, u[0]);
        return [Where(onRidge, ridge, Where(entering, EMin + (1.5 * EBar - EMin) * u[0], anywhere)), z];
    }

    /// <summary>u, and a level that is positive where it is. As a square, u meets zero smoothly by itself.</summary>
    protected virtual (Tensor Value, Tensor Level) Surplus(Trial trial, Tensor e, Tensor z, Bank bank)
    {
        Tensor height = (z - ZMax) / (ZMax - ZMin), width = (e - EMax) / (EMax - EMin);
        Tensor side = Side(bank);
        Tensor output = trial.Network(
            "u", 2 * width + 1, 4 * height + 1.5, Log(e / EBar) / 2, Exp(height * 40), Exp(width * 20),
            Asinh(600 * side) / 5, Asinh(30 * side) / 3);
        Tensor level = Sqrt(FixedCost / R) * (0.3 + output), blur = 0.005 * Pow(20, Sqrt(trial.Softness));
        return (Square(blur * Softplus(level / blur)), level);
    }

    protected virtual Restriction[] Conditions(Trial trial, Bank bank, Tensor u, Tensor shortfall, Tensor atTop, Tensor uZ)
    {
        // u alone hardly tells where it reaches zero, and the distribution hangs on that. Its root does. An error on the ridge
        // counts for less, since banks soon leave it.
        Tensor staying = u + 0.1 * (1 - trial.Softness) * Sqrt(u + 1e-20);
        Tensor lasting = shortfall * (1 - 0.8 / (1 + Square(50 * Side(bank))));
        return
        [
            new("hjb", Restriction.Complementary(staying, lasting), 2e-3, "error in the value, were it to last for ever"),
            new("z_high", uZ, 3e-3, "slope of the value at the greatest z") { On = x => [x[0], ZMax], Weight = 0.3 },
            new("z_low", uZ, 3e-3, "slope of the value at the least z") { On = x => [x[0], ZMin], Weight = 0.01 },
            new("e_high", atTop, 2e-3, "gain from growth past the greatest equity") { On = x => [EMax, x[1]], Weight = 0.3 },
            new("e_low", u, 1e-4, "value of staying with the least equity") { On = x => [EMin, x[1]], Weight = 0.01 },
        ];
    }

    // Zero along the ridge, and positive to its right.
    private Tensor Side(Bank bank) => bank.Profit / FixedCost + 6 * Square(bank.Payout / FixedCost);

    private Tensor OverEntrants(Tensor s, Func<Tensor, Tensor, Tensor> integrand)
    {
        const int Rows = 96;
        (Tensor share, Tensor weights) = Quadrature.Gauss(32, 0, 1);
        Tensor u = Matrix(Rows, 1, (i, _) => (i + 0.5) / Rows), z = ZMax - (ZMax - ZMin) * u * (0.4 + 0.6 * u * u);
        Tensor ridge = Ridge(s, z), low = Asinh((EMin - ridge) / (3 * Thin)), span = Asinh((EBar - ridge) / (3 * Thin)) - low;
        Tensor turn = low + span * share, e = ridge + 3 * Thin * Sinh(turn);
        Tensor area = 3 * Thin * (Exp(turn) + Exp(-turn)) / 2 * span * weights * (ZMax - ZMin) * (0.4 + 1.8 * u * u) / Rows;
        return (integrand(e, z) * Entrants(z) * area).Sum();
    }

    // Where profit is zero under the constraint, or where the constraint ends if profit is still negative there.
    private Tensor Ridge(Tensor s, Tensor z)
    {
        Tensor free = z * Pow(s * z * Alpha / W, Alpha / (1 - Alpha)) / Phi, e = FixedCost / (2 * s * Phi + R);
        for (int step = 0; step < 3; step++)
        {
            e = Min(e, free);
            Tensor wages = 2 * W * Pow(Phi * e / z, 1 / Alpha);
            e += (FixedCost + wages - (2 * s * Phi + R) * e) / (2 * s * Phi + R - wages / (Alpha * e));
        }
        return Clip(Min(e, free), EMin, EMax);
    }

    // The spread at which entry would break even if a bank that makes a profit kept its productivity for ever.
    private double SpreadGuess()
    {
        const int Side = 60;
        Tensor e = Matrix(Side, 1, (i, _) => EMin + (EBar - EMin) * (i + 0.5) / Side);
        Tensor z = Matrix(1, Side, (_, j) => ZMin + (ZMax - ZMin) * (j + 0.5) / Side);
        double[] bell = Exp(-Square((z - ZMean) / SigmaPsi) / 2).ToArray();
        (double low, double high) = (1e-6, 10);
        for (int step = 0; step < 25; step++)
        {
            double s = Math.Sqrt(low * high), gain = 0;
            double[] now = Operate(s, e, z).Profit.ToArray(), grown = Operate(s, 2 * EBar, z).Profit.ToArray();
            for (int i = 0; i < now.Length; i++)
            {
                if (now[i] > 0)
                    gain += Math.Max(2 * grown[i % Side] / R.Number - 2 * EBar, 0) * bell[i % Side] / (bell.Sum() * Side);
            }
            (low, high) = (EMin + EBar) / 2 + gain > EntryCost.Number ? (low, s) : (s, high);
        }
        return high;
    }
}
