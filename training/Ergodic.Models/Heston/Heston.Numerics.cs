using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

// What the solver needs besides the equations. All of it is scaled by the solution with y held at its mean.
internal partial record Heston
{
    // With no bequest g ends at 0, and the policy divides by it.
    private const double LeastG = 1e-9;

    // Of the polynomial in y that gives the first log ξ.
    private const int StartDegree = 3;

    private static readonly NetworkOutput RelativeElasticity = new("elasticity", "g_y/g over its long-run value");
    private static readonly NetworkOutput GOverUsual = new("g", "g over its usual value, less 1");
    private static readonly Label XiByPeriod = new("xi", "", "xi at the start of the period");
    private static readonly Label UsualGByPeriod = new("usual_g", "", "the usual value of g then");

    public override int Controls => 1;

    public override IReadOnlyList<NetworkOutput> PolicyOutputs => [RelativeElasticity];

    public override IReadOnlyList<NetworkOutput> ValueOutputs => [GOverUsual];

    public override int Chosen => StartDegree + 1;

    // The paper learns the first ξ, so it does not start from the usual value, which is nearly right.
    public override ControlModel AsInThePaper => this with { FirstGuess = 1.3 };

    public override ControlLimits Limits => new(Gain: 1e-3, FirstOrder: 0.02, Value: 2e-4);

    private double FirstGuess { get; init; } = 1;

    // The stationary standard deviation of y, widened so that y0 is within four of these of the mean.
    private Tensor Spread => BBar * Sqrt(YBar / (2 * Kappa)) + Abs(Y0 - YBar) / 4;

    public override Tensor Features(Tensor t, Tensor[] x) => Stack((States.Read(x)[Factor] - YBar) / Spread);

    // About the loss without any hedge. The small number keeps it positive where risk has no price.
    public override Tensor Unit(History path)
    {
        Tensor relativeVariance = Square(MY / KappaG * BBar) * YBar * T;
        return Square(UsualG(0)) * (relativeVariance + 1e-12);
    }

    // In each period, ξ corrected by what it goes on to miss g_T by.
    public override Tensor[] Realised(History path)
    {
        Tensor g = path[XiByPeriod] + GT - path.Last[Xi];
        return ValueOutputs.From(new() { [GOverUsual] = g / path[UsualGByPeriod] - 1 });
    }

    public override (string Name, double Value)[] Results(Findings found) =>
    [
        .. new[] { "g", "g_y", "pi", "c_over_x" }.Select(name => (name, found.AtStart(name))),
        ("loss", -found.Mean("objective")),
    ];

    public override ControlRecipe Recipe(Preset preset)
    {
        if (preset == Preset.Paper)
        {
            return ControlRecipe.For(preset) with
            {
                Hidden = [16, 16],
                Sweeps = [Steps, 12, 12],
                Steps = 10,
                Adam = (Rate: 0.02, Batch: 512),
                ValueKnots = Steps,
                FreshPaths = 2048,
            };
        }
        bool quick = preset == Preset.Quick;
        return new()
        {
            Hidden = [], Knots = 24, ValueKnots = Steps, Sweeps = [2], Enough = quick ? 1e-6 : 2e-8,
            Paths = quick ? 1024 : 2048, BatchSize = quick ? 512 : 1024, FreshPaths = 2048,

            // A path gives one equation in all the weights, and its opposite nearly the same one.
            Antithetic = false,
        };
    }

    // g at time t, if y stayed at its long-run mean.
    private Tensor UsualG(Tensor t) => Flow(GT, LongRunY, Min(t - T, 0));

    // The exposure of log ξ to y. Far from the horizon it is about m_y/κ_g.
    private Tensor Elasticity(Date at) => at[RelativeElasticity] * MY / KappaG;

    // Training starts from all over the range of y, about uniformly: sigmoid(1.7 z) is close to the normal's
    // distribution function.
    private Tensor TrainingStart(Tensor draws)
    {
        Tensor normal = draws[Shocks.ToList().IndexOf(B)];
        return (YBar + 6 * Spread) * Sigmoid(1.7 * normal);
    }

    // So the first ξ is a function of y: the chosen numbers are the coefficients of a polynomial.
    private Tensor FirstXi(Tensor coefficients, Tensor y)
    {
        // This runs from about -1 to 1 over the starts.
        Tensor z = (y - YBar) / (3 * Spread) - 0.8;
        Tensor polynomial = coefficients[StartDegree];
        for (int power = StartDegree - 1; power >= 0; power--) polynomial = coefficients[power] + z * polynomial;
        return FirstGuess * UsualG(0) * Exp(polynomial);
    }
}
