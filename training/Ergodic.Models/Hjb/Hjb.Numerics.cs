using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// What the solver needs besides the equations: scales, the reduction of variance, and the extrapolation to dt = 0.
internal partial record Hjb
{
    // With the loss's floor above this after one halving, the bias of second order in dt matters too.
    private const double CoarseFloor = 1.5e-3;

    private static readonly NetworkOutput ExposureFactor = new("factor", "Z over x, as a multiple of its usual size");
    private static readonly NetworkOutput ValueOverUsual = new("value", "u less its usual value");
    private static readonly Label UsualValueByPeriod = new("usual_value", "", "what the value network corrects");
    private static readonly Label Unhedgeable = new("unhedgeable", "", "the change in g of second order in dW");

    public override int Controls => Dense ? D : 1;

    public override IReadOnlyList<NetworkOutput> PolicyOutputs => [Dense ? ScaledExposure : ExposureFactor];

    public override IReadOnlyList<NetworkOutput> ValueOutputs => [ValueOverUsual];

    // The first value y.
    public override int Chosen => 1;

    public override ControlModel? Refined => Halvings == 0 || (Halvings == 1 && LossFloor > CoarseFloor)
        ? this with { Steps = 2 * Steps, Halvings = Halvings + 1 }
        : null;

    public override ControlModel AsInThePaper => new HjbOfThePaper(this);

    public override ControlLimits Limits => new(Gain: Dense ? DenseGain : 0.1, FirstOrder: 0.05, Value: 0.02 * Spread);

    // A dense policy may lose half the floor. The estimate of that, from d² coefficients a span, is too high: at d =
    // 100 it reads 0.83 where the loss is 0.19 over the floor.
    private double DenseGain => 0.5 + 0.6 * Math.Min(D * D / 1e4, 1);

    // The mean of 1 + |X_T|².
    private double MeanEnd => 1 + R0 * R0 + 2 * D * T;

    // Its standard deviation over its mean, which is about the standard deviation of g.
    private double Spread => Math.Sqrt(8 * T * (R0 * R0 + D * T)) / MeanEnd;

    private NetworkOutput ScaledExposure => new("exposure", "Z over the usual size of its entries") { Length = D };

    // g at that mean.
    private double UsualValue => Math.Log(MeanEnd / 2);

    // About the least loss that steps of this length allow.
    private double LossFloor => Spread * Spread / Steps;

    // How many times the user's step has been halved.
    private int Halvings { get; init; }

    // By the end, each entry of x has a mean square of about MeanEnd/d. But g depends on x through its length alone,
    // and so does u.
    public override Tensor Features(Tensor t, Tensor[] x) => Dense
        ? States.Read(x)[Position] * Math.Sqrt(D / MeanEnd)
        : Stack(Log(ExpectedEnd(t, States.Read(x)[Position]) / MeanEnd) / Spread);

    public override Tensor Unit(History path) => LossFloor;

    // In each period, the Y from which this path would have gone on to end exactly at g.
    public override Tensor[] Realised(History path)
    {
        Tensor changes = path[Drift] + path[Hedge];
        Tensor neededNow = NeededValue(path) + changes.RunningSums() - changes;
        return ValueOutputs.From(new() { [ValueOverUsual] = neededNow - path[UsualValueByPeriod] });
    }

    public override Port[] Statistics(History path)
    {
        Tensor gap = Gap(path);
        Tensor drift = path[Drift].Sum();
        Tensor hedge = path[Hedge].Sum();

        // The hedge is linear in Z and the drift quadratic. The last term is the control variate's.
        Tensor slack = gap * (hedge + 2 * drift) - path[Unhedgeable].Sum() * hedge;
        return
        [
            new("needed", NeededValue(path), "", "the first value that would have met g on this path"),
            new("miss", Square(gap), "", "the squared gap between Y and g at the end"),
            new("gap", gap, "", "that gap"),
            new("drift", drift, "", "what its drift added to Y"),
            new("slack", slack, "", "half the fall in miss as Z grows"),
        ];
    }

    public override (string Name, double Value)[] Results(Findings found)
    {
        (string, double)[] atTheseSteps =
            [("y", found.Mean("needed")), ("y_se", found.Error("needed")), ("loss", found.Mean("miss"))];
        if (found.Refined is not { } halved) return atTheseSteps;

        // Richardson extrapolation, from two or three lengths of step. The last correction measures the bias left.
        Findings[] levels = halved.Refined is { } quartered ? [found, halved, quartered] : [found, halved];
        double[] weights = levels.Length == 3 ? [1.0 / 3, -2, 8.0 / 3] : [-1, 2];
        double[] orderBelow = levels.Length == 3 ? [0, -1, 2] : [0, 1];
        double Combined(double[] factors) => levels.Zip(factors, (level, factor) => factor * CorrectedY(level)).Sum();
        double variance = levels.Zip(weights, (level, weight) => Math.Pow(weight * level.Error("needed"), 2)).Sum();
        double u = Combined(weights);
        return [.. atTheseSteps, ("u", u), ("u_error", Math.Abs(u - Combined(orderBelow)) + 3 * Math.Sqrt(variance))];
    }

    public override ControlRecipe Recipe(Preset preset)
    {
        if (Dense) return DenseRecipe();

        // A path's noise falls with the dimension and the steps as fast as its cost grows. So the budget is of paths
        // times dimensions, and the paths halve with the step. They come in groups, of which there are 4 to 256.
        const int Group = 128;
        int budget = preset == Preset.Quick ? 100_000 : 400_000;
        int paths = Group * Math.Clamp(budget / D / Group >> Halvings, 4, 256 >> Halvings);
        return new()
        {
            Hidden = [3], Knots = 5, Sweeps = [2], JointUpdates = 3, Enough = 1e-3, Paths = paths, FitPaths = paths,

            // Opposite shocks give the same length of x, and so no new information.
            Antithetic = false,

            // About 16 batches, each a multiple of 64 paths.
            BatchSize = Math.Clamp(paths / 16, 64, 4096) / 64 * 64,

            // A third solve has the greatest weight in u.
            FreshPaths = (Halvings == 2 ? 36 : 12) * paths,
        };
    }

    // Its mean is zero under any policy. It cancels the product of the hedge and the unhedgeable terms in the squared
    // gap, which is most of the noise in the gradient.
    protected virtual Tensor ControlVariate(History path) => 2 * path[Unhedgeable].Sum() * path[Hedge].Sum();

    // A path gives one equation in the d² weights of a linear policy. So all periods share those, and Adam learns them
    // from fresh paths, of which a fixed sample could not hold enough. With shorter steps, the same policy serves.
    private ControlRecipe DenseRecipe() => new()
    {
        Hidden = [], Knots = 1, ValueKnots = 5, Sweeps = [1], JointUpdates = 0, Antithetic = false,
        Steps = 800, Adam = (Rate: 0.006, Batch: Math.Max(D * D / 40, 256)), RefinesWithAdam = true,
        Paths = 2048, FitPaths = 8192, FreshPaths = 32768,
    };

    // Near the end Z is √2 ∇g = 2√2 x/(1 + |x|²), and by symmetry it always points along x.
    private Tensor Exposure(Date at) => Dense
        ? at[ScaledExposure] * (2 * Math.Sqrt(2 / (D * MeanEnd)))
        : at[Position] * (at[ExposureFactor] * (2 * Math.Sqrt(2) / MeanEnd));

    // A network that is linear in x cannot learn g's shape, so its value corrects g at the expected end.
    private Tensor UsualValueAt(Tensor t, Tensor x) => Dense ? Log(ExpectedEnd(t, x) / 2) : UsualValue;

    private Tensor FirstValue(History path)
    {
        Tensor standardised = path.Chosen[0];
        return UsualValue + Spread * standardised;
    }

    // Taylor's expansion of g in one period's dW, with the derivatives that g has at the expected end, and each term
    // less its mean. No Z can hedge those of second order. All serve as control variates.
    private (Tensor Unhedgeable, Tensor[] Variates) NoiseInG(Tensor t, Tensor x, Tensor dW)
    {
        Tensor curvature = 2 / ExpectedEnd(t, x);
        Tensor linear = curvature * Dot(x, dW);
        Tensor isotropic = curvature * (Dot(dW, dW) - D * Dt);
        Tensor radial = linear * linear - curvature * curvature * Dot(x, x) * Dt;
        Tensor isotropicSquared = isotropic * isotropic - 2 * D * Square(curvature * Dt);
        return (isotropic - radial, [isotropic, radial, isotropicSquared, linear]);
    }

    // Extrapolation magnifies the error that training leaves in the size of Z. So y is first moved as a Newton step in
    // that size, on the fresh paths, would move it.
    private double CorrectedY(Findings found) =>
        found.Mean("needed") + Beta.Number * (found.Mean("slack") - 2 * found.Mean("gap") * found.Mean("drift"));
}
