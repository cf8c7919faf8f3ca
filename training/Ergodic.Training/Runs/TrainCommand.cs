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
        string[] names = [.. models.Select(model => model.Name)];
        Argument<string> name = new("MODEL")
        {
            Description = $"One of: {string.Join(", ", names)}.", Arity = ArgumentArity.ZeroOrOne,
        };
        Option<bool> list = new("--list") { Description = "Show the models. MODEL --help shows one's parameters." };
        Option<string> file = new("--params") { Description = "A flat TOML file of parameters.", HelpName = "FILE.toml" };
        Option<string[]> set = new("--set")
        {
            Description = "A parameter, over the file's. May be repeated.",
            HelpName = "NAME=VALUE",
        };
        Option<string> output = new("--out") { Description = "The bundle's folder. Default: out/MODEL.", HelpName = "DIR" };
        Option<long?> seed = ToolHost.Number<long>("--seed", "N", "The same seed gives the same bundle. Default: 0.");
        Option<Preset> preset = ToolHost.Choice<Preset>(
            "--preset", "The recipe: our best, the same on a small budget, or the paper's.");
        Option<Device> device = ToolHost.Choice<Device>("--device", "Where to train. Default: auto.");
        Option<BackendKind> backend = ToolHost.Choice<BackendKind>(
            "--backend", "torch trains on Torch's operations alone, as a GPU does. Default: auto, the fastest.");
        Option<int?> threads = ToolHost.Number<int>("--threads", "N", "Default: one for each core.");
        Option<bool> resume = new("--resume") { Description = "Go on from the checkpoint of a run that was stopped." };
        Option<string> estimate = new("--estimate")
        {
            Description = "Parameters of a PINN model to estimate while solving. Their given values are where they start.",
            HelpName = "NAME,NAME",
        };
        Option<string> targets = new("--targets")
        {
            Description = "The moments to match: columns moment, value and, if known, se.",
            HelpName = "FILE.csv",
        };
        Option<int?> starts = ToolHost.Number<int>(
            "--starts", "N", "Trials of the estimation, of which the best is kept. Default: 1.");
        Option<Search> search = ToolHost.Choice<Search>("--search", "How to choose the starts after the first. Default: random.");
        Option<string[]> range = new("--range")
        {
            Description = "Solve for every value of a parameter at once, for `ergodic estimate`. May be repeated.",
            HelpName = "NAME=LOW:HIGH",
        };
        RootCommand command = new(models.Count == 1
            ? ToolHost.Help(
                "Solves this model, exports it to ONNX and certifies the export.",
                "dotnet run MyModel.cs -- --seed 1 --out out/mine")
            : ToolHost.Help(
                "Solves a model, exports it to ONNX and certifies the export. "
                    + "`ergodic-train new KIND` starts a model of your own.",
                "ergodic-train krusell --set sigma=0.03 --out out/risky"))
        {
            name, list, file, set, output, seed, preset, device, backend, threads, resume,
            estimate, targets, starts, search, range, ShardOption.Option, ClusterTraining.Slurm, Sbatch.Option,
        };
        command.SetAction(given =>
        {
            if (given.GetValue(list))
            {
                ModelHelp.List(models);
                return;
            }
            string wanted = given.GetValue(name) ?? (names is [string only] ? only : throw new InputException(
                $"Name a MODEL: one of {string.Join(", ", names)}. See `ergodic-train --help`."));
            Model model = models.FirstOrDefault(model => model.Name == wanted) ?? throw new InputException(
                $"There is no model {Excerpt.Quote(wanted)}.{Spelling.Suggestion(wanted, names)} "
                + $"The models are: {string.Join(", ", names)}.");
            model = model.With([
                .. given.GetValue(file) is { } path ? ParameterFile.Read(path) : [],
                .. (given.GetValue(set) ?? []).Select(Setting.Parse)]);
            if (new Option[] { estimate, targets, starts, search }.Any(option => given.GetResult(option) is not null)
                && (given.GetValue(estimate) is null || given.GetValue(targets) is null))
            {
                throw new InputException("An estimation needs both --estimate NAME,NAME and --targets FILE.csv.");
            }
            TrainingOptions options = new(given.GetValue(output) ?? Path.Combine("out", model.Name))
            {
                Seed = given.GetValue(seed) ?? 0,
                Preset = given.GetValue(preset),
                Device = given.GetValue(device),
                Backend = given.GetValue(backend),
                Threads = given.GetValue(threads),
                Resume = given.GetValue(resume),
                Ranges = given.GetValue(range) ?? [],
                Estimation = given.GetValue(estimate) is not { } free ? null : new(
                    free.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries),
                    given.GetRequiredValue(targets), given.GetValue(starts) ?? 1, given.GetValue(search)),
            };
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
        if (result.Diagnosis is not null) throw new SolutionException($"{result.Diagnosis} The bundle is not certified.");
        throw new SolutionException($"The solution is not certified: {result.Certificate.Failures}. "
            + (options.Preset == Preset.Default
                ? "Try another --seed, or parameters nearer the defaults."
                : "Try --preset default."));
    }
}
