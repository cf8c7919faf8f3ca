using System.CommandLine;
using Ergodic.Runtime;
using Ergodic.Terminal;

namespace Ergodic.Training;

/// <summary>The arguments of ergodic-train, and the model and options that they stand for.</summary>
internal sealed class TrainArguments(IReadOnlyList<Model> models)
{
    private readonly Argument<string> name = new("MODEL")
    {
        Description = $"One of: {string.Join(", ", models.Select(model => model.Name))}.",
        Arity = ArgumentArity.ZeroOrOne,
    };

    private readonly Option<string> file =
        Text<string>("--params", "FILE.toml", "A flat TOML file of parameters.");

    private readonly Option<string[]> set =
        Text<string[]>("--set", "NAME=VALUE", "A parameter, over the file's. May be repeated.");

    private readonly Option<string> output = Text<string>("--out", "DIR", "The bundle's folder. Default: out/MODEL.");

    private readonly Option<long?> seed =
        ToolHost.Number<long>("--seed", "N", "The same seed gives the same bundle. Default: 0.");

    private readonly Option<Preset> preset =
        ToolHost.Choice<Preset>("--preset", "The recipe: our best, the same on a small budget, or the paper's.");

    private readonly Option<double?> budget = ToolHost.Number<double>(
        "--budget", "X", "Multiply the preset's updates. Default: 1, and more by itself if that does not certify.");

    private readonly Option<string> recipe =
        Text<string>("--recipe", "FILE.toml", "Replace fields of the preset's recipe, as in hidden = [32, 32].");

    private readonly Option<Device> device = ToolHost.Choice<Device>("--device", "Where to train. Default: auto.");

    private readonly Option<BackendKind> backend = ToolHost.Choice<BackendKind>(
        "--backend", "torch trains on Torch's operations alone, as a GPU does. Default: auto, the fastest.");

    private readonly Option<int?> threads = ToolHost.Number<int>("--threads", "N", "Default: one for each core.");

    private readonly Option<bool> resume =
        new("--resume") { Description = "Go on from the checkpoint of a run that was stopped." };

    private readonly Option<string> estimate = Text<string>(
        "--estimate", "NAME,NAME",
        "Parameters of a PINN model to estimate while solving. Their given values are where they start.");

    private readonly Option<string> targets =
        Text<string>("--targets", "FILE.csv", "The moments to match: columns moment, value and, if known, se.");

    private readonly Option<int?> starts =
        ToolHost.Number<int>("--starts", "N", "Trials of the estimation, of which the best is kept. Default: 1.");

    private readonly Option<Search> search =
        ToolHost.Choice<Search>("--search", "How to choose the starts after the first. Default: random.");

    private readonly Option<string[]> range = Text<string[]>(
        "--range", "NAME=LOW:HIGH",
        "Solve for every value of a parameter at once, for `ergodic estimate`. May be repeated.");

    public Option<bool> List { get; } =
        new("--list") { Description = "Show the models. MODEL --help shows one's parameters." };

    public RootCommand Command(string help) => new(help)
    {
        name, List, file, set, output, seed, preset, budget, recipe, device, backend, threads, resume,
        estimate, targets, starts, search, range, ShardOption.Option, ClusterTraining.Slurm, Sbatch.Option,
    };

    /// <summary>The model that is named, with the parameters that are given.</summary>
    public Model Model(ParseResult given)
    {
        string[] names = [.. models.Select(model => model.Name)];
        string wanted = given.GetValue(name) ?? (names is [string only] ? only : null) ?? throw new InputException(
            $"Name a MODEL: one of {string.Join(", ", names)}. See `ergodic-train --help`.");
        Model model = models.FirstOrDefault(model => model.Name == wanted) ?? throw new InputException(
            $"There is no model {Excerpt.Quote(wanted)}.{Spelling.Suggestion(wanted, names)} "
            + $"The models are: {string.Join(", ", names)}.");

        IEnumerable<Setting> fromFile = given.GetValue(file) is { } path ? ParameterFile.Read(path) : [];
        IEnumerable<Setting> fromOptions = (given.GetValue(set) ?? []).Select(Setting.Parse);
        return model.With([.. fromFile, .. fromOptions]);
    }

    public TrainingOptions Options(ParseResult given, Model model) =>
        new(given.GetValue(output) ?? Path.Combine("out", model.Name))
        {
            Seed = given.GetValue(seed) ?? 0,
            Preset = given.GetValue(preset),
            Budget = given.GetValue(budget),
            Recipe = given.GetValue(recipe) is { } path ? new RecipeFile(path) : null,
            Device = given.GetValue(device),
            Backend = given.GetValue(backend),
            Threads = given.GetValue(threads),
            Resume = given.GetValue(resume),
            Ranges = given.GetValue(range) ?? [],
            Estimation = Estimation(given),
        };

    private static Option<T> Text<T>(string name, string placeholder, string description) =>
        new(name) { Description = description, HelpName = placeholder };

    private EstimationOptions? Estimation(ParseResult given)
    {
        Option[] all = [estimate, targets, starts, search];
        if (all.All(option => given.GetResult(option) is null)) return null;
        if (given.GetValue(estimate) is not { } list || given.GetValue(targets) is not { } targetsFile)
            throw new InputException("An estimation needs both --estimate NAME,NAME and --targets FILE.csv.");
        string[] parameters = list.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
        return new(parameters, targetsFile, given.GetValue(starts) ?? 1, given.GetValue(search));
    }
}
