using System.CommandLine;
using Ergodic.Runtime;
using Ergodic.Terminal;
using static Ergodic.Tool.RunOptions;

namespace Ergodic.Tool;

/// <summary>The commands that write and read simulations.</summary>
internal static class SimulationCommands
{
    private const double StationaryBurnIn = 200;

    public static Command Simulate(Func<CancellationToken> watchSignals)
    {
        SimulationSettings defaults = new();
        Option<int?> economies = ToolHost.Number<int>(
            "--economies", "E", $"Independent economies. Default: {defaults.Economies}.");
        Option<int?> agents = ToolHost.Number<int>(
            "--agents", "H", "Agents in each economy; 0 for aggregates alone. Default: 1000.");
        (Option<double?> years, Option<double?> every) = DateOptions(years: 100, every: 1);
        Option<double?> burnIn = ToolHost.Number<double>("--burn-in", "Y", "Years simulated before t = 0. Default: 0.");
        Option<bool> noShocks = new("--no-shocks") { Description = "Turn the aggregate shocks off." };
        Command command = new("simulate", ToolHost.Help(
            "Simulate economies and a panel of their agents to Parquet, and compute their moments.",
            "ergodic simulate out/krusell --out out/panel --economies 8 --agents 10000"))
        {
            BundleOptions.Folder, Output, economies, agents, years, every, Dt, burnIn, Seed, StartOptions.File,
            StartOptions.Date, StartOptions.Economy, Set, noShocks, Threads, BundleOptions.AllowUncertified,
            BundleOptions.Device,
            ShardOption.Option, ClusterCommands.Slurm, Sbatch.Option,
        };
        command.SetAction(given =>
        {
            using Bundle bundle = BundleOptions.Open(given);
            SimulationSettings settings = new()
            {
                Economies = given.GetValue(economies) ?? defaults.Economies,
                Agents = given.GetValue(agents),
                Years = given.GetValue(years),
                Every = given.GetValue(every),
                Dt = given.GetValue(Dt),
                BurnIn = given.GetValue(burnIn) ?? defaults.BurnIn,
                Seed = given.GetValue(Seed) ?? defaults.Seed,
                Start = StartOptions.Read(given, bundle),
                Set = Values(given.GetValue(Set)),
                NoShocks = given.GetValue(noShocks),
                Threads = given.GetValue(Threads),
            };
            if (ClusterCommands.TryRun(given, bundle, settings, watchSignals)) return;
            Dataset dataset;
            using (ProgressBar bar = new("simulating"))
                dataset = bundle.Simulate(given.GetRequiredValue(Output), settings, bar, watchSignals());
            ToolHost.Warn(dataset.Warnings);
            Console.WriteLine(
                $"Wrote the simulation to {dataset.Folder}; "
                + $"`ergodic moments` prints its {dataset.Moments.Count} moments.");
        });
        return command;
    }

    public static Command Irf(Func<CancellationToken> watchSignals)
    {
        ResponseSettings defaults = new();
        Option<string> shock = new("--shock")
        {
            Description = "A Brownian shock, a jump or a regime, by name or by number from 1. Default: 1.",
            HelpName = "NAME",
        };
        Option<double?> size = ToolHost.Number<double>(
            "--size", "S", "A whole shock of S standard deviations, of either sign. Default: the derivative.");
        Option<bool> stationary = new("--stationary")
        {
            Description =
                $"Draw each path's start from the stationary distribution, by a burn-in of {StationaryBurnIn} years.",
        };
        Option<double?> burnIn = ToolHost.Number<double>("--burn-in", "Y", "Another length for that burn-in.");
        Option<int?> paths = ToolHost.Number<int>(
            "--paths", "N", $"Paths for the mean and the quantiles. Default: {defaults.Paths}.");
        (Option<double?> years, Option<double?> every) = DateOptions(years: 20, every: 0.25);
        Command command = new("irf", ToolHost.Help(
            "Write the response of every observable to a shock at t = 0.",
            "ergodic irf out/krusell --out out/irf --years 10"))
        {
            BundleOptions.Folder, Output, shock, size, stationary, burnIn, paths, years, every, Dt, Seed,
            StartOptions.File, StartOptions.Date, StartOptions.Economy, Set, Threads,
            BundleOptions.AllowUncertified, BundleOptions.Device, ShardOption.Option,
        };
        command.SetAction(given =>
        {
            using Bundle bundle = BundleOptions.Open(given);
            ResponseSettings settings = new()
            {
                Shock = given.GetValue(shock),
                Size = given.GetValue(size),
                BurnIn = given.GetValue(burnIn) ?? (given.GetValue(stationary) ? StationaryBurnIn : 0),
                Paths = given.GetValue(paths) ?? defaults.Paths,
                Years = given.GetValue(years),
                Every = given.GetValue(every),
                Dt = given.GetValue(Dt),
                Seed = given.GetValue(Seed) ?? defaults.Seed,
                Start = StartOptions.Read(given, bundle),
                Set = Values(given.GetValue(Set)),
                Threads = given.GetValue(Threads),
            };
            if (ClusterCommands.TryRun(given, bundle, settings, watchSignals)) return;
            using OutputFolder folder = ImpulseResponse.Claim(given.GetRequiredValue(Output));
            ImpulseResponse response;
            using (ProgressBar bar = new("responding")) response = bundle.Respond(settings, bar, watchSignals());
            response.Save(folder);
            Print(response, folder.Root);
        });
        return command;
    }

    public static void Print(ImpulseResponse response, string folder)
    {
        ToolHost.Warn(response.Warnings);
        double lastDate = response[response.Observables[0]]["t"][^1];
        string[] header =
            [$"response to {response.Shock}", "at t = 0", $"mean at t = {lastDate}", "se", "without later shocks"];
        Console.WriteLine(response.Meaning);
        TextTable.Print([header, .. response.Observables.Select(name => Summary(name, response[name]))]);
        Console.WriteLine($"Wrote the responses to {folder}");

        static string[] Summary(string name, Table path) =>
        [
            name, $"{path["mean"][0]:G5}", $"{path["mean"][^1]:G5}", $"{path["se"][^1]:G2}",
            $"{path["no_shocks"][^1]:G5}",
        ];
    }

    public static Command Moments()
    {
        Argument<string> folder = new("DIR")
        {
            Description = "The folder that simulate wrote, or that some shards share.",
        };
        Command command = new("moments", ToolHost.Help(
            "Merge any shards. "
            + "Compute a simulation's moments from its files, and print them with their standard errors.",
            "ergodic moments out/panel"))
        {
            folder,
        };
        command.SetAction(given =>
        {
            if (ShardMerge.Open(given.GetRequiredValue(folder)) is not { } dataset) return;
            TextTable.Print([
                ["moment", "value", "se"],
                .. dataset.Moments.Values.Select(x => new[] { x.Name, $"{x.Value:G8}", $"{x.StandardError:G2}" })]);
            dataset.RestoreMomentsFile();
            if (dataset.HasRoughErrors)
            {
                Console.Error.WriteLine(
                    "note: With one economy, standard errors are too small unless the run spans centuries. "
                    + "Use --economies.");
            }
            ToolHost.Warn(dataset.Warnings);
        });
        return command;
    }

    private static (Option<double?> Years, Option<double?> Every) DateOptions(double years, double every) => (
        ToolHost.Number<double>(
            "--years", "T", $"The last date. Default: {years}, or the end of a finite horizon."),
        ToolHost.Number<double>(
            "--every", "Y", $"Years between rows. Default: {every}, or a finite horizon's period."));
}
