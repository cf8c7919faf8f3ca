using System.CommandLine;
using Ergodic.Runtime;
using Ergodic.Terminal;

namespace Ergodic.Tool;

/// <summary>The commands that write and read simulations.</summary>
internal static class SimulationCommands
{
    public static Command Simulate(Func<CancellationToken> watchSignals)
    {
        SimulationSettings usual = new();
        Option<string> output = new("--out") { Description = "The folder to write.", HelpName = "DIR", Required = true };
        Option<int?> economies = ToolHost.Number<int>("--economies", "E", $"Independent economies. Default: {usual.Economies}.");
        Option<int?> agents = ToolHost.Number<int>("--agents", "H", "Agents in each economy's panel; 0 for aggregates alone. Default: 1000.");
        Option<double?> years = ToolHost.Number<double>("--years", "T", $"The last date. Default: {usual.Years}.");
        Option<double?> every = ToolHost.Number<double>("--every", "Y", $"Years between rows. Default: {usual.Every}.");
        Option<double?> dt = ToolHost.Number<double>("--dt", "H", "The step, in years. Default: the bundle's, shortened to divide --every.");
        Option<double?> burnIn = ToolHost.Number<double>("--burn-in", "Y", "Years simulated before t = 0. Default: 0.");
        Option<long?> seed = ToolHost.Number<long>("--seed", "N", "The same seed gives the same numbers. Default: 0.");
        Option<string[]> set = new("--set") { Description = "The first value of a scalar state. May be repeated.", HelpName = "NAME=VALUE" };
        Option<bool> noShocks = new("--no-shocks") { Description = "Turn the aggregate shocks off." };
        Option<int?> threads = ToolHost.Number<int>("--threads", "N", "Default: one for each core.");
        Command command = new("simulate", "Simulate economies and a panel of their agents to Parquet, and compute their moments.")
        {
            BundleOptions.Folder, output, economies, agents, years, every, dt, burnIn, seed, BundleOptions.Start, set, noShocks, threads,
            BundleOptions.AllowUncertified, BundleOptions.Device,
        };
        command.SetAction(given =>
        {
            using Bundle bundle = BundleOptions.Open(given);
            SimulationSettings settings = new()
            {
                Economies = given.GetValue(economies) ?? usual.Economies,
                Agents = given.GetValue(agents),
                Years = given.GetValue(years) ?? usual.Years,
                Every = given.GetValue(every) ?? usual.Every,
                Dt = given.GetValue(dt),
                BurnIn = given.GetValue(burnIn) ?? usual.BurnIn,
                Seed = given.GetValue(seed) ?? usual.Seed,
                Start = BundleOptions.ReadStart(given),
                Set = States(given.GetValue(set) ?? []),
                NoShocks = given.GetValue(noShocks),
                Threads = given.GetValue(threads),
            };
            Dataset dataset;
            using (ProgressBar bar = new("simulating")) dataset = bundle.Simulate(given.GetRequiredValue(output), settings, bar, watchSignals());
            ToolHost.Warn(dataset.Warnings);
            Console.WriteLine($"Wrote the simulation to {dataset.Folder}; `ergodic moments` prints its {dataset.Moments.Count} moments.");
        });
        return command;
    }

    public static Command Moments()
    {
        Argument<string> folder = new("DIR") { Description = "The folder that simulate wrote." };
        Command command = new("moments", "Compute a simulation's moments from its files, and print them with their standard errors.") { folder };
        command.SetAction(given =>
        {
            Dataset dataset = Dataset.Open(given.GetRequiredValue(folder));
            TextTable.Print([["moment", "value", "se"], .. dataset.Moments.Values.Select(x => new[] { x.Name, $"{x.Value:G8}", $"{x.StandardError:G2}" })]);
            dataset.RestoreMomentsFile();
            if (dataset.HasRoughErrors)
                Console.Error.WriteLine("note: With one economy, standard errors are too small unless the run spans centuries. Use --economies.");
            ToolHost.Warn(dataset.Warnings);
        });
        return command;
    }

    private static Dictionary<string, double> States(string[] assignments)
    {
        Dictionary<string, double> values = [];
        foreach (Assignment given in assignments.Select(Assignment.Parse))
        {
            if (given.Text.StartsWith('[')) throw new InputException($"{given.Origin}: set each entry by itself, as in {given.Name}_1=0.5.");
            values[given.Name] = given.Number();
        }
        return values;
    }
}
