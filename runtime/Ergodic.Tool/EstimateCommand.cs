using System.CommandLine;
using Ergodic.Runtime;
using Ergodic.Terminal;

namespace Ergodic.Tool;

/// <summary>The command that estimates a bundle's ranged parameters.</summary>
internal static class EstimateCommand
{
    public static Command Define(Func<CancellationToken> watchSignals)
    {
        EstimationSettings defaults = new();
        Option<string> targets = new("--targets")
        {
            Description = "Columns moment, value and, if known, se.",
            HelpName = "FILE.csv",
        };
        Option<string> data = new("--data")
        {
            Description = "A time series or a panel, in CSV, Excel, Stata or Parquet.",
            HelpName = "FILE",
        };
        Option<string> moments = new("--moments")
        {
            Description = "Chooses the data's moments, and maps and transforms its columns.",
            HelpName = "FILE.toml",
        };
        Option<Weighting> weights = ToolHost.Choice<Weighting>("--weights", "Default: optimal, in two steps.");
        Option<CovarianceSource> covariance = ToolHost.Choice<CovarianceSource>(
            "--covariance",
            "With data, where their moments' covariance comes from. Default: replicas if they are short.");
        Option<int?> replicas = ToolHost.Number<int>(
            "--replicas", "N", "Replicas that measure that covariance. Default: 200, or ten for each moment.");
        Option<string> output = new("--out") { Description = RunOptions.Output.Description, HelpName = "DIR" };
        Option<bool> dryRun = new("--dry-run") { Description = "Print how the data were read, and write nothing." };
        Option<int?> starts = ToolHost.Number<int>(
            "--starts", "N", $"Starts of the search. Default: {defaults.Starts}.");
        Option<int?> economies = ToolHost.Number<int>(
            "--economies", "E", $"Economies simulated for each trial. Default: {defaults.Economies}.");
        Option<int?> agents = ToolHost.Number<int>(
            "--agents", "H", "With targets of a panel, agents in each economy. Default: 1000.");
        Option<double?> years = ToolHost.Number<double>(
            "--years", "T", "With targets, the length of each economy. Default: 100.");
        Option<double?> every = ToolHost.Number<double>(
            "--every", "Y", "Years between observations. Default: the data's, or 1.");
        Option<double?> burnIn = ToolHost.Number<double>(
            "--burn-in", "Y", "Years before the first observation. Default: 20.");
        Option<string[]> set = new("--set")
        {
            Description = "Fixes a ranged parameter. May be repeated.",
            HelpName = "NAME=VALUE",
        };
        Command command = new("estimate", ToolHost.Help(
            "Estimate the parameters that a bundle was trained over a --range of, with standard errors.",
            "ergodic estimate out/krusell-range --data us.csv --moments us.toml --out out/found"))
        {
            BundleOptions.Folder, output, targets, data, moments, dryRun, weights, covariance, replicas, starts,
            economies, agents, years, every, RunOptions.Dt, burnIn, RunOptions.Seed, set, RunOptions.Threads,
            BundleOptions.AllowUncertified, BundleOptions.Device,
        };
        command.SetAction(given =>
        {
            using Bundle bundle = BundleOptions.Open(given);
            using OutputFolder? folder = given.GetValue(dryRun) ? null : OutputFolder.Claim(
                given.GetValue(output) ?? throw new InputException("Give --out DIR, or --dry-run."), Estimation.Layout);
            EstimationSettings settings = new()
            {
                Targets = given.GetValue(targets),
                Data = given.GetValue(data),
                Moments = given.GetValue(moments),
                Weights = given.GetValue(weights),
                Covariance = given.GetValue(covariance),
                Replicas = given.GetValue(replicas),
                Starts = given.GetValue(starts) ?? defaults.Starts,
                Economies = given.GetValue(economies) ?? defaults.Economies,
                Agents = given.GetValue(agents),
                Years = given.GetValue(years),
                Every = given.GetValue(every),
                Dt = given.GetValue(RunOptions.Dt),
                BurnIn = given.GetValue(burnIn),
                Seed = given.GetValue(RunOptions.Seed) ?? defaults.Seed,
                Set = RunOptions.Values(given.GetValue(set)),
                Threads = given.GetValue(RunOptions.Threads),
            };
            Estimator estimator = new(bundle, settings, watchSignals());
            PrintReading(estimator.Source);
            if (folder is null) return;

            Estimation estimation = estimator.Run();
            estimation.Save(folder);
            Print(estimation);
            Console.WriteLine($"{Environment.NewLine}Wrote the estimates and their diagnostics to {folder.Root}");
            ToolHost.Warn(estimation.Warnings.Except(estimator.Source.Assumptions));
        });
        return command;
    }

    private static void PrintReading(IMomentSource source)
    {
        if (source.Summary is { } data)
        {
            Console.WriteLine("how the data were read");
            TextTable.Print(data.Facts, indent: "  ");
            Console.WriteLine();
            TextTable.Print([DataSummary.SeriesHeadings, .. data.Series], indent: "  ");
        }
        else
        {
            Console.WriteLine("how the targets were read");
            TextTable.Print(
                source.Names.Zip(source.Targets, (name, value) => new[] { name, $"{value:G6}" }), indent: "  ");
        }
        ToolHost.Warn(source.Assumptions);
    }

    private static void Print(Estimation estimation)
    {
        Console.WriteLine($"{Environment.NewLine}{estimation.Method}");
        TextTable.Section($"estimates, {estimation.Intervals}", Rows(estimation.Tables[Estimation.Estimates]));
        if (estimation.JTest is { } test)
        {
            Console.WriteLine(
                $"  J = {test.Statistic:G4} on {test.DegreesOfFreedom} degrees of freedom, p = {test.PValue:G3}");
        }
        TextTable.Section("fit", Rows(estimation.Tables[Estimation.Fit]));
        TextTable.Section(
            "Jacobian: each moment's change across a parameter's range, in standard errors or else in proportion",
            MomentsByParameters(estimation, Estimation.Jacobian));
        TextTable.Section("its singular values", Rows(estimation.Tables[Estimation.SingularValues]));
        TextTable.Section(
            "sensitivity: each estimate's change with a moment, both in standard errors or else in proportion",
            MomentsByParameters(estimation, Estimation.Sensitivity));
        TextTable.Section("profile of the objective", ProfileSummary(estimation.Tables[Estimation.Profile]));
        TextTable.Section("certificate at the estimate", Rows(estimation.Tables[Estimation.CertificateTable]));
    }

    // Pivots a long table, whose first column is the moment and whose last is the scaled value.
    private static IEnumerable<string[]> MomentsByParameters(Estimation estimation, string table)
    {
        yield return ["moment", .. estimation.Parameters.Select(parameter => parameter.Name)];
        IEnumerable<string[]> rows = Rows(estimation.Tables[table], "G3").Skip(1);
        foreach (var moment in rows.GroupBy(row => row[0], row => row[^1])) yield return [moment.Key, .. moment];
    }

    private static IEnumerable<string[]> ProfileSummary((string Name, Array Values)[] profile)
    {
        var parameters = (string[])profile.Single(column => column.Name == "parameter").Values;
        var objectives = (double[])profile.Single(column => column.Name == "objective").Values;
        yield return ["parameter", "at the low end", "least", "at the high end"];
        foreach (var curve in parameters.Zip(objectives).GroupBy(row => row.First, row => row.Second))
            yield return [curve.Key, $"{curve.First():G4}", $"{curve.Min():G4}", $"{curve.Last():G4}"];
    }

    // The header, and then each row as text.
    private static IEnumerable<string[]> Rows((string Name, Array Values)[] table, string format = "G6")
    {
        yield return [.. table.Select(column => column.Name)];
        for (int row = 0; row < table[0].Values.Length; row++)
            yield return [.. table.Select(column => Text(column.Values.GetValue(row)))];

        string Text(object? cell) => cell is IFormattable number ? number.ToString(format, null) : $"{cell}";
    }
}
