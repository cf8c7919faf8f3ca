using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>How to train, and where to put the bundle.</summary>
internal sealed record TrainingOptions(string Folder)
{
    public const string NotGiven = "nothing";

    public long Seed { get; init; }

    public Preset Preset { get; init; }

    /// <summary>The factor on the preset's updates, if the user chose one.</summary>
    public double? Budget { get; init; }

    /// <summary>The user's changes to the preset's recipe.</summary>
    public RecipeFile? Recipe { get; init; }

    public Device Device { get; init; }

    public BackendKind Backend { get; init; }

    public int? Threads { get; init; }

    public bool Resume { get; init; }

    /// <summary>Parameters to solve over a range of, each as NAME=LOW:HIGH.</summary>
    public IReadOnlyList<string> Ranges { get; init; } = [];

    /// <summary>Parameters to estimate while solving, if any. The model's values are where they start.</summary>
    public EstimationOptions? Estimation { get; init; }

    /// <summary>The budget and the recipe as text, for a checkpoint or a shard to compare.</summary>
    public Dictionary<string, string> RecipeSettings => new()
    {
        ["--budget"] = Budget is null ? NotGiven : $"{Budget}",
        ["--recipe"] = Recipe?.ToString() ?? NotGiven,
    };

    /// <summary>Hears the share done and the loss terms after each iteration.</summary>
    public Action<double, IReadOnlyList<(string Term, double Value)>>? Iterated { get; init; }

    /// <summary>Hears what a user should know along the way.</summary>
    public Action<string>? Notify { get; init; }
}
