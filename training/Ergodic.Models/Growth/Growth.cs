using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// Long and Plosser's (1983) economy of many sectors, over a finite horizon (Peng, Kou and Zhang 2024, section 6).
/// docs/models/growth.md has the equations.
/// </summary>
internal sealed record Growth : ControlModel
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

    public override IReadOnlyList<PathState> States => [new("Y", "goods", "the stock of each good") { Length = N }];

    public override IReadOnlyList<Shock> Shocks =>
        [.. Enumerable.Range(1, N).Select(i => new Shock($"e_{i}", ShockKind.Brownian))];

    public override int Periods => T;

    public override double LastDate => T - 1;

    public override int Controls => (N + 1) * (N + 1);

    public override ControlLimits Limits =>
        IsLongPlosser ? new(Gain: 1e-4, FirstOrder: 0.01, Value: 0.05) : new(2e-3, 0.05, 0.05);

    private int N => Math.Max(Vectors.Max(x => x.Values.Length), (int)Math.Round(Math.Sqrt(A.Length)));

    private (string Name, double[] Values)[] Vectors =>
    [
        ("theta", Theta), ("tau", Tau), ("Y0", Y0), ("shock_mean", ShockMean), ("shock_sd", ShockSd),
        ("depreciation", Depreciation),
    ];

    // The case in which the best shares do not depend on the state.
    private bool IsLongPlosser => Tau.Append(Tau0).Concat(Depreciation).All(x => x == 1);

    public override void Validate()
    {
        foreach ((string name, double[] values, int length) in Vectors.Select(x => (x.Name, x.Values, N)).Append(("A", A, N * N)))
        {
            Require(
                values.Length == 1 || values.Length == length,
                $"{name} has {values.Length} entries, but there are {N} sectors, so it needs {length} or one for them all. "
                + "To change the number of sectors, give theta, Y0 and A together.");
        }
        for (int i = 0; i < N; i++)
            Require(Labor(i) > 0, $"Row {i + 1} of A adds up to {1 - Labor(i):G6}, but must leave labour a share.");
    }

    public override Tensor[] Start(Tensor chosen, Tensor? draws) =>
        [Each(Y0) * (draws is null ? 1 : Exp(Each(ShockSd) * draws / 2))];

    public override Tensor Features(Tensor t, Tensor[] x) => Log(Max(x[0], 1e-100)) / 4;

    public override Period Advance(Date at)
    {
        // A row for each good and one for time. Its shares go to consumption or leisure, and then to each sector.
        Tensor logits = at.Output.Reshape(N + 1, N + 1);
        Tensor stocks = Log(Concat(0, Max(at.X[0], 1e-100), H.Reshape(1))).Reshape(N + 1, 1);
        Tensor logUses = stocks + logits - Log(Exp(logits).Sum(1)).Reshape(N + 1, 1);
        Condition goesOn = at.T < T - 1.5;
        Tensor logEnjoyed = Where(goesOn, logUses.At(1, 0), stocks.Reshape(N + 1)), logInputs = logUses.Slice(1, 1..);
        Tensor inputs = Where(goesOn, Exp(logInputs), 0), enjoyed = Exp(logEnjoyed);

        Tensor shares = Matrix(N + 1, N, (j, i) => j < N ? Share(i, j) : Labor(i));
        Tensor made = Where(goesOn, Exp(Each(ShockMean) + Each(ShockSd) * at.Shocks + (shares * logInputs).Sum(0)), 0);
        Tensor kept = (1 - Each(Depreciation)) * inputs.Slice(0, ..N).Sum(1);

        double[] tau = [.. Each(Tau).ToArray(), Tau0];
        Tensor weights = Concat(0, Each(Theta), Theta0.Reshape(1)), power = Vector([.. tau.Select(x => 1 - x)]);
        Tensor felicity = Vector([.. tau.Select(x => x == 1 ? 1.0 : 0)]) * logEnjoyed
            + Vector([.. tau.Select(x => x == 1 ? 0 : 1 / (1 - x))]) * Exp(power * logEnjoyed);
        Tensor discount = Pow(Beta, at.T), marginal = (weights * Exp(power * logEnjoyed)).Sum();
        Tensor scale = Scale(at.T, at.X[0], power);
        return new([made + kept], discount * (weights * felicity).Sum())
        {
            Records = [discount * scale, discount * marginal],
            Variates = [.. Enumerable.Range(0, N).Select(i => discount * (Square(at.Shocks[i]) - 1))],
            Policy =
            [
                new("c", enjoyed.Slice(0, ..N), "goods", "consumption of each good"), new("Z", enjoyed[N], "hours", "leisure"),
                new("L", inputs[N], "hours", "labour in each sector"),
                new("X", inputs.Slice(0, ..N).Transpose(), "goods", "the input to each sector (a row) of each good"),
            ],
            Value = [new("value", at.Fitted[0] * scale, "utility", "utility from this date on, discounted to it")],
        };
    }

    public override Tensor[] Realised(History path) => [base.Realised(path)[0] / path.Records[0]];

    // The gain from a little more of every good and of leisure at all dates, for each unit of that relative rise.
    public override Tensor Unit(History path) => path.Records[1].Sum();

    public override ControlRecipe Recipe(Preset preset)
    {
        ControlRecipe usual = ControlRecipe.For(preset);
        if (preset == Preset.Paper) return usual with { Hidden = [300, 300] };
        bool needsPaths = !IsLongPlosser && ShockSd.Max() > 0;
        int paths = needsPaths ? 4 * usual.Paths : ShockSd.Max() > 0 ? 128 : 2;
        return usual with
        {
            Paths = paths,
            Lane = Math.Max(paths / 4, 64),
            JointUpdates = 2 * usual.JointUpdates,
            Enough = needsPaths ? 1e-5 : 1e-9,

            // A use that gets next to nothing has no curvature, and would learn from noise a feedback that is ruinous elsewhere.
            LeastCurvature = needsPaths ? 1e-2 : usual.LeastCurvature,
        };
    }

    // Roughly how the value grows with the stocks, so that the network need not.
    private Tensor Scale(Tensor t, Tensor stocks, Tensor power) =>
        Max(T - t, 0) * Exp((power.Slice(0, ..N) * Log(Max(stocks, 1e-100))).Sum() / (2 * N));

    private Tensor Each(double[] values) => Vector(values).Broadcast([N]);

    private double Share(int i, int j) => A[A.Length == 1 ? 0 : i * N + j];

    private double Labor(int i) => 1 - Enumerable.Range(0, N).Sum(j => Share(i, j));
}
