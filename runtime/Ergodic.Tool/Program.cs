using System.CommandLine;
using Ergodic.Terminal;
using Ergodic.Tool;

return ToolHost.Run(
    watchSignals => new RootCommand("Evaluates, certifies and simulates the bundles that ergodic-train writes.")
    {
        BundleCommands.Info(),
        BundleCommands.Verify(),
        BundleCommands.Eval(),
        SimulationCommands.Simulate(watchSignals),
        SimulationCommands.Moments(),
        SimulationCommands.Irf(watchSignals),
        EstimateCommand.Define(watchSignals),
        ReportCommand.Define(watchSignals),
    },
    args);
