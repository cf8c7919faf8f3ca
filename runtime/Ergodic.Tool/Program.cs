using System.CommandLine;
using Ergodic.Terminal;
using Ergodic.Tool;

return ToolHost.Run(
    cancellation => new RootCommand("Evaluates, certifies and simulates the bundles that ergodic-train writes.")
    {
        BundleCommands.Info(),
        BundleCommands.Verify(),
        BundleCommands.Eval(),
        SimulationCommands.Simulate(cancellation),
        SimulationCommands.Moments(),
    },
    args);
