using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>Compares the exported graphs of a krusell bundle with classical solutions.</summary>
internal static class KrusellAccuracy
{
    private static readonly string[] Starts = ["steady", "scale_0.9", "scale_1.1", "spread_0.2"];
    private static readonly string[] Statuses = ["unemployed", "employed"];

    /// <summary>For sigma = 0: at the default parameters, or at one of the cases in krusell_other_steady.csv.</summary>
    public static IEnumerable<Measurement> WithoutRisk(Bundle bundle, string? otherCase = null)
    {
        double b = bundle.Parameters["b"].Value;
        ReferenceRow[] histogram = Rows("histogram", otherCase), path = Rows("capital_path", otherCase);
        List<(double, double)> consumption = [], capital = [];
        using Scratch scratch = new();
        foreach (string name in Starts)
        {
            Table start = Start(histogram, name, b);
            ReferenceRow[] rows = [.. Rows("consumption", otherCase).Where(row => row.Text["start"] == name)];
            consumption.AddRange(Policy(bundle, rows, start, "c", "c"));

            IReadOnlyList<double> k =
                bundle.Simulate(scratch[name], new() { Agents = 0, Years = 40, Start = start }).ReadAggregates()["K"];
            capital.AddRange(path.Select(row =>
                (k[(int)row["t"]], name == "steady" ? path[0]["K_spread_0.2"] : row["K_" + name])));
        }
        yield return Measurement.Relative("c, four starts", consumption, 5e-4);
        yield return Measurement.Relative("K(t), four starts", capital, 3e-4);
    }

    /// <summary>
    /// For sigma = 0.023, against households who take the distribution to be a rescaled stationary one.
    /// </summary>
    public static IEnumerable<Measurement> WithRisk(Bundle bundle)
    {
        List<(double, double)> consumption = [], risky = [], premium = [];
        ReferenceRow[] histogram = Rows("histogram", null);
        double mean = histogram.Sum(row => row["x"] * (row["mass_unemployed"] + row["mass_employed"]));
        double b = bundle.Parameters["b"].Value;
        foreach (ReferenceRow state in Repository.Reference("krusell_aggregate")
            .Where(row => row.Text["model"] == "moment"))
        {
            Table start = Sample(histogram, x => [((x + b) * (state["K"] + b) / (mean + b) - b, 1)]);
            ReferenceRow[] rows =
                [.. Repository.Reference("krusell_moment_policy").Where(row => row["K"] == state["K"])];
            consumption.AddRange(Policy(bundle, rows, start, "c", "c"));
            risky.AddRange(Policy(bundle, [.. rows.Where(row => row["x"] <= 25)], start, "risky", "k"));
            premium.Add((bundle.Evaluate(new(("x", [0])), start).Table["premium"][0], state["premium"]));
        }
        yield return Measurement.Relative("c, five states", consumption, 5e-4);
        yield return Measurement.Relative("premium", premium, 3e-3);
        yield return Measurement.Absolute("k, x <= 25", risky, 0.15);
    }

    /// <summary>
    /// The ergodic mean and standard deviation of K. An AR(1) driven by the same shocks, whose moments are known,
    /// serves as a control variate; plain averages would need a hundred times as many years to resolve the limits.
    /// </summary>
    public static IEnumerable<Measurement> Ergodic(Bundle bundle, int economies = 36, int years = 200)
    {
        const int BurnIn = 40, StepsAYear = 40;
        const double Dt = 1.0 / StepsAYear, Persistence = 1 - 0.143 * Dt;
        using Scratch scratch = new();
        SimulationSettings settings = new()
        {
            Economies = economies, Agents = 0, Years = years, BurnIn = BurnIn, Dt = Dt, Seed = 1,
        };
        double[] k = [.. bundle.Simulate(scratch["run"], settings).ReadAggregates()["K"]];

        double spread = bundle.Parameters["sigma"].Value * bundle.Results["K"].Value * Math.Sqrt(Dt);
        List<double> control = [];
        for (int economy = 0; economy < economies; economy++)
        {
            double z = 0;
            for (int step = 0; step <= (BurnIn + years) * StepsAYear; step++)
            {
                if (step >= BurnIn * StepsAYear && step % StepsAYear == 0) control.Add(z);
                z = Persistence * z + spread
                    * new RandomKey(settings.Seed, Purpose.AggregateShock)[economy][step][0].Normal;
            }
        }
        double mean = k.Average() - control.Average();
        double variance = k.Average(x => (x - mean) * (x - mean)) - control.Average(z => z * z)
            + spread * spread / (1 - Persistence * Persistence);

        ReferenceRow truth = Repository.Reference("krusell_ergodic")
            .Single(row => row.Text["model"] == "moment" && row.Text["quantity"] == "K");
        yield return Measurement.Absolute("ergodic mean K", [(mean, truth["mean"])], 0.01);
        yield return Measurement.Relative("ergodic s.d. K", [(Math.Sqrt(variance), truth["sd"])], 0.02);
    }

    /// <summary>For krusell-q at sigma = 0: consumption at its steady state.</summary>
    public static IEnumerable<Measurement> PricedWithoutRisk(Bundle bundle)
    {
        ReferenceRow[] Priced(string table) =>
            [.. Repository.Reference("krusell_" + table).Where(row => row["psi"] == 2.5)];
        yield return Measurement.Relative(
            "c", Policy(bundle, Priced("consumption"), Start(Priced("histogram"), "steady", b: 2.4), "c", "c"), 5e-4);
    }

    /// <summary>
    /// For krusell-q at sigma = 0.023: the volatility of q at five levels of wealth, against one household's.
    /// </summary>
    public static IEnumerable<Measurement> PricedWithRisk(Bundle bundle) =>
        [Measurement.Relative("sigma_q, five states", AgainstOneHousehold(bundle, "sigma_q"), 0.01)];

    /// <summary>The same for mean consumption, and then for the prices that Huang's method learns.</summary>
    public static IEnumerable<Measurement> PricedAggregates(Bundle bundle) =>
    [
        Measurement.Relative("C, five states", AgainstOneHousehold(bundle, "C"), 5e-3),
        Measurement.Absolute("r, five states", AgainstOneHousehold(bundle, "r"), 1e-3),
        .. PricedWithRisk(bundle),
    ];

    /// <summary>
    /// For krusell-q at sigma = 0.023: ergodic means against one household's. Antithetic pairs remove most of the
    /// noise.
    /// </summary>
    public static IEnumerable<Measurement> PricedErgodic(Bundle bundle, int pairs = 16, int years = 250)
    {
        const double Dt = 0.05, BurnIn = 50;
        using Economies economies = new(bundle, 2 * pairs);
        economies.Step.Fill(new Start(bundle).State);
        List<(double Price, double Volatility)> means = [];
        for (int step = 0; step * Dt < BurnIn + years; step++, economies.Advance())
        {
            for (int row = 0; row < 2 * pairs; row++)
            {
                double draw = new RandomKey(1, Purpose.AggregateShock)[row / 2][step].Normal;
                economies.Step[Ports.Shocks][row] = (1 - 2 * (row % 2)) * draw;
            }
            economies.Evaluate(Dt);
            if (step * Dt >= BurnIn) means.Add((economies.Step["q"].Average(), economies.Step["sigma_q"].Average()));
        }
        double Truth(string name) =>
            Repository.Reference("krusell_ergodic").Single(row => row.Text["quantity"] == name)["mean"];
        yield return Measurement.Absolute("mean q", [(means.Average(x => x.Price), Truth("q"))], 5e-4);
        yield return Measurement.Relative("mean sigma_q", [(means.Average(x => x.Volatility), Truth("sigma_q"))], 0.01);
    }

    /// <summary>One of the reference's starts, as a weighted sample.</summary>
    public static Table Start(string name) => Start(Rows("histogram", null), name, b: 2.4);

    private static (double, double)[] AgainstOneHousehold(Bundle bundle, string aggregate)
    {
        ReferenceRow[] histogram = [.. Repository.Reference("krusell_histogram").Where(row => row["psi"] == 2.5)];
        double mean = histogram.Sum(row => row["x"] * (row["mass_unemployed"] + row["mass_employed"]));
        double b = bundle.Parameters["b"].Value;
        using Scratch scratch = new();
        return
        [
            .. from state in Repository.Reference("krusell_aggregate")
               where state["psi"] == 2.5
               let start = Sample(histogram, x => [((x + b) * (state["q"] * state["K"] + b) / (mean + b) - b, 1)])
               let path = bundle.Simulate(scratch["run"], new() { Agents = 0, Years = 1, Start = start })
               select (path.ReadAggregates()[aggregate][0], state[aggregate]),
        ];
    }

    private static Table Start(ReferenceRow[] histogram, string name, double b) => Sample(histogram, x => name switch
    {
        "steady" => [(x, 1)],
        "spread_0.2" => [(-b, 0.2), (1.25 * (x + b) - b, 0.8)],
        _ => [(Math.Max((name == "scale_0.9" ? 0.9 : 1.1) * x, -b), 1)],
    });

    private static Table Sample(ReferenceRow[] histogram, Func<double, (double X, double Share)[]> move)
    {
        var rows = (from row in histogram
                    from status in Statuses.Index()
                    from part in move(row["x"])
                    select (part.X, Employed: (double)status.Index,
                        Mass: part.Share * row["mass_" + status.Item])).ToArray();
        return new(
            ("x", [.. rows.Select(x => x.X)]),
            ("employed", [.. rows.Select(x => x.Employed)]),
            ("mass", [.. rows.Select(x => x.Mass)]));
    }

    private static IEnumerable<(double, double)> Policy(
        Bundle bundle, ReferenceRow[] rows, Table start, string output, string prefix) =>
        Statuses.Index().SelectMany(status => bundle
            .Evaluate(
                new(("x", [.. rows.Select(row => row["x"])]),
                    ("employed", [.. rows.Select(_ => (double)status.Index)])), start)
            .Table[output].Zip(rows.Select(row => row[$"{prefix}_{status.Item}"])));

    private static ReferenceRow[] Rows(string table, string? otherCase) => otherCase is null
        ? [.. Repository.Reference("krusell_" + table).Where(row => row.Text.GetValueOrDefault("psi", "0") == "0")]
        : [.. Repository.Reference("krusell_other_" + table).Where(row => row.Text["case"] == otherCase)];
}
