using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// Long and Plosser's (1983) economy of many sectors, over a finite horizon (Peng, Kou and Zhang 2024, section 6). A
/// planner divides N + 1 resources, the N goods and then time, between enjoyment and the N sectors. A good that is
/// enjoyed is consumption, and time that is enjoyed is leisure. docs/models/growth.md has the equations.
/// </summary>
internal sealed partial record Growth : ControlModel
{
    [Parameter("T", "dates of consumption", AtLeast = 1, AtMost = 1000)] public int T { get; init; } = 10;
    [Parameter("beta", "discount factor", Above = 0)] public Tensor Beta { get; init; } = 0.95;
    [Parameter("H", "hours", Above = 0)] public Tensor H { get; init; } = 1;
    [Parameter("theta0", "weight of leisure", Above = 0)] public Tensor Theta0 { get; init; } = 0.1;
    [Parameter("theta", "weight of each good", AtLeast = 0)]
    public double[] Theta { get; init; } = [0.1, 0.12, 0.08, 0.1, 0.2, 0.3];
    [Parameter("tau0", "curvature in leisure; 1 is the logarithm", Above = 0)] public double Tau0 { get; init; } = 1;
    [Parameter("tau", "curvature in each good", Above = 0)] public double[] Tau { get; init; } = [1];
    [Parameter("Y0", "first stock of each good", Above = 0)] public double[] Y0 { get; init; } = [6, 10, 9, 5, 8, 4];
    [Parameter("shock_mean", "mean of each sector's log productivity")] public double[] ShockMean { get; init; } = [0];
    [Parameter("shock_sd", "its standard deviation", AtLeast = 0)] public double[] ShockSd { get; init; } = [1];
    [Parameter("depreciation", "share of each good used up as an input", AtLeast = 0, AtMost = 1)]
    public double[] Depreciation { get; init; } = [1];

    // Recalled from Long and Plosser's table, and unverified.
    [Parameter("A", "shares of inputs; row i makes good i", AtLeast = 0, Below = 1)]
    public double[] A { get; init; } =
    [
        0.4471, 0.0033, 0.0146, 0.2093, 0.0999, 0.1591,
        0, 0.0935, 0.0427, 0.1744, 0.0549, 0.4854,
        0.0029, 0.0104, 0.0003, 0.4189, 0.1209, 0.0893,
        0.0618, 0.0340, 0.0050, 0.4576, 0.0611, 0.1267,
        0.0017, 0.0004, 0.0166, 0.1246, 0.1040, 0.3249,
        0.0174, 0.0212, 0.0595, 0.1998, 0.0871, 0.3805,
    ];

    public override string Name => "growth";

    public override string Description => "Long and Plosser (1983): growth in many sectors, over a finite horizon";

    public override IReadOnlyList<PathState> States => [Stocks];

    public override IReadOnlyList<Shock> Shocks => [.. Enumerable.Range(1, N).Select(i => $"e_{i}")];

    public override int Periods => T;

    public override double LastDate => T - 1;

    private PathState Stocks => new("Y", "goods", "the stock of each good") { Length = N };

    // Where the goods and time are among the resources.
    private Range Goods => ..N;

    private int Time => N;

    // θ and τ for each resource.
    private Tensor Weights => Concat(0, ForEachGood(Theta), Theta0.Reshape(1));

    private Tensor Curvatures => Vector([.. ForEachGood(Tau).ToArray(), Tau0]);

    public override Tensor[] Start(Tensor chosen, Tensor? draws) =>
        States.From(new() { [Stocks] = ForEachGood(Y0) * TrainingSpread(draws) });

    public override Period Advance(Date at)
    {
        // The budgets. The inputs have a row for each resource and a column for each sector.
        Tensor logResources = Log(Concat(0, Max(at[Stocks], LeastStock), H.Reshape(1)));
        (Tensor logSetAside, Tensor logInputs) = Divide(logResources, at);

        // At the last date, T - 1, everything is enjoyed and nothing is made.
        Condition goesOn = at.T < T - 1.5;
        Tensor logEnjoyed = Where(goesOn, logSetAside, logResources);
        Tensor enjoyed = Exp(logEnjoyed);
        Tensor inputs = Where(goesOn, Exp(logInputs), 0);
        Tensor X = inputs.Slice(0, Goods);

        // Cobb-Douglas production, and what is left of the goods that were inputs.
        Tensor exponents = Matrix(N + 1, N, (j, i) => j == Time ? LabourShare(i) : InputShare(i, j));
        Tensor logProductivity = ForEachGood(ShockMean) + ForEachGood(ShockSd) * at.Shocks;
        Tensor output = Where(goesOn, Exp(logProductivity + (exponents * logInputs).Sum(0)), 0);
        Tensor undepreciated = (1 - ForEachGood(Depreciation)) * X.Sum(1);

        Tensor discount = Pow(Beta, at.T);
        Tensor value = at[ScaledValue] * ValueScale(at);
        return new()
        {
            [Stocks] = output + undepreciated,
            Reward = discount * (Weights * Utility(logEnjoyed)).Sum(),

            [DiscountedScale] = discount * ValueScale(at),
            [MarginalGain] = discount * (Weights * Powers(logEnjoyed)).Sum(),
            Variates = [.. Shocks.Select(shock => discount * (Square(at[shock]) - 1))],
            Policy =
            [
                new("c", enjoyed.Slice(0, Goods), "goods", "consumption of each good"),
                new("Z", enjoyed[Time], "hours", "leisure"),
                new("L", inputs[Time], "hours", "labour in each sector"),
                new("X", X.Transpose(), "goods", "the input to each sector (a row) of each good"),
            ],
            Value = [new("value", value, "utility", "utility from this date on, discounted to it")],
        };
    }

    // For each resource, log c where τ is 1, and elsewhere c^(1-τ)/(1-τ).
    private Tensor Utility(Tensor logC)
    {
        double[] tau = Curvatures.ToArray();
        Tensor onLog = Vector([.. tau.Select(own => own == 1 ? 1.0 : 0)]);
        Tensor onPower = Vector([.. tau.Select(own => own == 1 ? 0 : 1 / (1 - own))]);
        return onLog * logC + onPower * Powers(logC);
    }

    // c^(1-τ), which is also c U'(c).
    private Tensor Powers(Tensor logC) => Exp((1 - Curvatures) * logC);

    // A_ij and b_i.
    private double InputShare(int i, int j) => A.Length == 1 ? A.Single() : A[i * N + j];

    private double LabourShare(int i) => 1 - Enumerable.Range(0, N).Sum(j => InputShare(i, j));
}
