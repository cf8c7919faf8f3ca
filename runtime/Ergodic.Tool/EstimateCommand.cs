using System.CommandLine;
using Ergodic.Runtime;
using Ergodic.Terminal;

namespace Ergodic.Tool;

/// <summary>The command that estimates a bundle's ranged parameters.</summary>
internal static class EstimateCommand
{
    public static Command Define(Func<CancellationToken> watchSignals)
    {
        EstimationSettings usual = new();
        Option<string> targets =
            new("--targets") { Description = "Columns moment, value and, if known, se.", HelpName = "FILE.csv" };
        Option<string> data = new("--data") { Description = "A time series or a panel, in CSV or Parquet.", HelpName = "FILE" };
        Option<string> moments = new("--moments")
        {
            Description = "Chooses the data's moments, and maps and transforms its columns.",
            HelpName = "FILE.toml",
        };
        Option<Weighting> weights = ToolHost.Choice<Weighting>("--weights", "Default: optimal, in two steps.");
        Option<int?> starts = ToolHost.Number<int>("--starts", "N", $"Starts of the search. Default: {usual.Starts}.");
        Option<int?> economies =
            ToolHost.Number<int>("--economies", "E", $"Economies simulated for each trial. Default: {usual.Economies}.");
        Option<int?> agents =
            ToolHost.Number<int>("--agents", "H", "With targets of a panel, agents in each economy. Default: 1000.");
        Option<double?> years =
            ToolHost.Number<double>("--years", "T", "With targets, the length of each economy. Default: 100.");
        Option<double?> every = ToolHost.Number<double>("--every", "Y", "Years between observations. Default: the data's, or 1.");
        Option<double?> burnIn = ToolHost.Number<double>("--burn-in", "Y", "Years before the first observation. Default: 20.");
        Option<string[]> set =
            new("--set") { Description = "Fixes a ranged parameter. May be repeated.", HelpName = "NAME=VALUE" };
        Command command = new("estimate", ToolHost.Help(
            "Estimate the parameters that a bundle was trained over a --range of, with standard errors.",
            "ergodic estimate out/krusell-range --data us.csv --moments us.toml --out out/found"))
        {
            BundleOptions.Folder, RunOptions.Output, targets, data, moments, weights, starts, economies, agents, years, every,
            RunOptions.Dt, burnIn, RunOptions.Seed, set, RunOptions.Threads, BundleOptions.AllowUncertified, BundleOptions.Device,
        };
        command.SetAction(given =>
        {
            using Bundle bundle = BundleOptions.Open(given);
            using OutputFolder folder = OutputFolder.Claim(given.GetRequiredValue(RunOptions.Output), Estimation.Layout);
            Estimation estimation = bundle.Estimate(
                new()
                {
                    Targets = given.GetValue(targets), Data = given.GetValue(data), Moments = given.GetValue(moments),
                    Weights = given.GetValue(weights), Starts = given.GetValue(starts) ?? usual.Starts,
                    Economies = given.GetValue(economies) ?? usual.Economies, Agents = given.GetValue(agents),
                    Years = given.GetValue(years), Every = given.GetValue(every), Dt = given.GetValue(RunOptions.Dt),
                    BurnIn = given.GetValue(burnIn), Seed = given.GetValue(RunOptions.Seed) ?? usual.Seed,
                    Set = RunOptions.Values(given.GetValue(set)), Threads = given.GetValue(RunOptions.Threads),
                },
                watchSignals());
            estimation.Save(folder);
            Print(estimation);
            Console.WriteLine($"{Environment.NewLine}Wrote the estimates and their diagnostics to {folder.Root}");
            ToolHost.Warn(estimation.Warnings);
        });
        return command;
    }

    private static void Print(Estimation estimation)
    {
        Console.WriteLine(estimation.Method);
        TextTable.Section("estimates, with 95% intervals", Rows(estimation.Tables[Estimation.Estimates]));
        if (estimation.JTest is { } test)
            Console.WriteLine($"  J = {test.Statistic:G4} on {test.DegreesOfFreedom} degrees of freedom, p = {test.PValue:G3}");
        TextTable.Section("fit", Rows(estimation.Tables[Estimation.Fit]));
        TextTable.Section(
            "Jacobian: each moment's change across a parameter's range, in standard errors or else in proportion",
            Scaled(Estimation.Jacobian));
        TextTable.Section("its singular values", Rows(estimation.Tables[Estimation.SingularValues]));
        TextTable.Section(
            "sensitivity: each estimate's change with a moment, both in standard errors or else in proportion",
            Scaled(Estimation.Sensitivity));

        (string Name, Array Values)[] profile = estimation.Tables[Estimation.Profile];
        var byParameter = ((string[])profile[0].Values).Zip((double[])profile[2].Values).GroupBy(x => x.First, x => x.Second);
        TextTable.Section("profile of the objective", [
            ["parameter", "at the low end", "least", "at the high end"],
            .. byParameter.Select(x => new[] { x.Key, $"{x.First():G4}", $"{x.Min():G4}", $"{x.Last():G4}" })]);
        TextTable.Section("certificate at the estimate", Rows(estimation.Tables[Estimation.CertificateTable]));

        // One row a moment, and one column a parameter.
        IEnumerable<string[]> Scaled(string table) =>
        [
            ["moment", .. estimation.Parameters.Select(x => x.Name)],
            .. Rows(estimation.Tables[table], "G3").Skip(1).GroupBy(row => row[0], row => row[^1])
                .Select(row => row.Prepend(row.Key).ToArray()),
        ];
    }

    private static IEnumerable<string[]> Rows((string Name, Array Values)[] table, string format = "G6")
    {
        string Text(object? cell) => cell is IFormattable number ? number.ToString(format, null) : $"{cell}";
        return Enumerable.Range(0, table[0].Values.Length)
            .Select(row => table.Select(x => Text(x.Values.GetValue(row))).ToArray())
            .Prepend([.. table.Select(column => column.Name)]);
    }
}
