using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>
/// Compares the exported graphs of a multicountry bundle, with 2 or 5 countries, with classical solutions.
/// </summary>
internal static class MulticountryAccuracy
{
    public static IEnumerable<Measurement> Prices(Bundle bundle)
    {
        bool softened = bundle.Parameters["floor"].Value > 0;
        Country[][] states =
            [.. States(bundle).Where(state => state.All(x => x.Omega >= (softened ? 0.3 : 0.5) && x.Omega <= 0.8))];
        int[] countries = [.. Enumerable.Range(1, states[0].Length)];
        Table table = bundle.Evaluate(new(countries.SelectMany(i => new[]
        {
            ($"omega_{i}", states.Select(state => state[i - 1].Omega).ToArray()),
            ($"zeta_{i}", states.Select(state => state[i - 1].Zeta).ToArray()),
        }))).Table;
        IEnumerable<(double, double)> Pairs(Func<int, string> column, Func<Country, double> truth) =>
            countries.SelectMany(i => table[column(i)].Zip(states.Select(state => truth(state[i - 1]))));

        yield return Measurement.Absolute("q", Pairs(i => $"q_{i}", x => x.Price), softened ? 1e-4 : 5e-4);
        yield return Measurement.Relative(
            "own sigma_q", Pairs(i => $"sigma_q_{i}_{i}", x => x.Exposure), softened ? 0.02 : 0.1);
        if (softened) yield return Measurement.Absolute("r", Pairs(_ => "r", x => x.Rate), 1e-5);
    }

    /// <summary>
    /// The response of two countries' prices to the first one's shock, without later shocks and on average.
    /// </summary>
    public static IEnumerable<Measurement> Malliavin(Bundle bundle)
    {
        int count = (int)bundle.Parameters["J"].Value;
        List<(double, double)> pairs = [];
        var starts =
            Repository.Reference("multicountry_malliavin").Where(row => row["J"] == count).GroupBy(row => row["omega"]);
        foreach (var start in starts)
        {
            ImpulseResponse response = bundle.Respond(new()
            {
                Years = 5, Every = 1, Paths = 400,
                Set = Enumerable.Range(1, count).ToDictionary(i => $"omega_{i}", _ => start.Key),
            });
            pairs.AddRange(
                from row in start
                from i in new[] { 1, 2 }
                from path in new[] { "no_shocks", "mean" }
                select (response[$"q_{i}"][path][(int)row["t"]], row[$"Dq{i}_{path}"]));
        }
        yield return Measurement.Relative("Malliavin paths", pairs, 0.03);
    }

    private static IEnumerable<Country[]> States(Bundle bundle) => bundle.Parameters["J"].Value == 2
        ? Repository.Reference("multicountry_j2")
            .Where(row => row["floor"] == bundle.Parameters["floor"].Value)
            .Select(row => new Country[]
            {
                new(row["omega1"], row["zeta1"], row["q1"], row["sigma_q11"], row["r"]),
                new(row["omega2"], 1 - row["zeta1"], row["q2"], row["sigma_q22"], row["r"]),
            })
        : Repository.Reference("multicountry_j5").GroupBy(row => row["state"]).Select(state => state
            .Select(row => new Country(
                row["omega"], row["zeta"], row["q"], row["sigma_q_shock" + row.Text["country"]], row["r"]))
            .ToArray());

    private sealed record Country(double Omega, double Zeta, double Price, double Exposure, double Rate);
}
