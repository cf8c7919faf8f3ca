using System.CommandLine;
using System.Diagnostics;
using Ergodic.Runtime;
using Ergodic.Terminal;

namespace Ergodic.Training;

/// <summary>The command line of ergodic-train, for any list of models.</summary>
internal static class TrainCommand
{
    public static int Run(IReadOnlyList<Model> models, string[] arguments)
    {
        int code = ToolHost.Run(watchSignals => Define(models, watchSignals), arguments);
        bool wantsHelp = arguments.Intersect(["--help", "-h", "-?"]).Any();
        if (wantsHelp && models.FirstOrDefault(x => models.Count == 1 || arguments.Contains(x.Name)) is { } model)
            ModelHelp.Parameters(model);
        return code;
    }

    private static RootCommand Define(IReadOnlyList<Model> models, Func<CancellationToken> watchSignals)
    {
        TrainArguments arguments = new(models);
        RootCommand command = arguments.Command(models.Count == 1
            ? ToolHost.Help(
                "Solves this model, exports it to ONNX and certifies the export.",
                "dotnet run MyModel.cs -- --seed 1 --out out/mine")
            : ToolHost.Help(
                "Solves a model, exports it to ONNX and certifies the export. "
                    + "`ergodic-train new KIND` starts a model of your own.",
                "ergodic-train krusell --set sigma=0.03 --out out/risky"));
        command.SetAction(given =>
        {
            if (given.GetValue(arguments.List))
            {
                ModelHelp.List(models);
                return;
            }
            Model model = arguments.Model(given);
            TrainingOptions options = arguments.Options(given, model);
            if (ClusterTraining.Divert(given, model, options, watchSignals)) return;
            Train(model, options, watchSignals());
        });
        return command;
    }

    private static void Train(Model model, TrainingOptions options, CancellationToken cancellation)
    {
        var clock = Stopwatch.StartNew();
        TrainingResult result;
        using (ProgressBar bar = new(model.Name))
        {
            result = Trainer.Train(model, options with { Iterated = Show, Notify = Tell }, cancellation);

            void Show(double share, IReadOnlyList<(string Term, double Value)> losses)
            {
                bar.Note = $"{losses[0].Term} {losses[0].Value:0.0e0}";
                bar.Report(share);
            }

            void Tell(string message)
            {
                bar.Dispose();
                Console.Error.WriteLine(message);
            }
        }

        TextTable.Print(result.Certificate);
        foreach ((string name, Numbers value) in result.Manifest.Results) Console.WriteLine($"{name} = {value}");
        foreach (string name in result.Certificate.Certified ? options.Estimation?.Parameters ?? [] : [])
            Console.WriteLine($"estimated {name} = {result.Manifest.Parameters[name]}");
        Console.WriteLine($"Wrote {result.Folder} in {clock.Elapsed.TotalSeconds:0} s.");
        if (result.Certificate.Certified) return;
        throw new SolutionException(
            $"The solution is not certified: {result.Certificate.Failures}. {result.Diagnosis}");
    }
}
