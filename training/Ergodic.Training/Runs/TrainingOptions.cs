using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>How to train, and where to put the bundle.</summary>
internal sealed record TrainingOptions(string Folder)
{
    public long Seed { get; init; }

    public Preset Preset { get; init; }

    public Device Device { get; init; }

    public BackendKind Backend { get; init; }

    public int? Threads { get; init; }

    public bool Resume { get; init; }

    /// <summary>Parameters to solve over a range of, each as NAME=LOW:HIGH.</summary>
    public IReadOnlyList<string> Ranges { get; init; } = [];

    /// <summary>Parameters to estimate while solving, if any. The model's values are where they start.</summary>
    public EstimationOptions? Estimation { get; init; }

    /// <summary>Hears the share done and the loss terms after each iteration.</summary>
    public Action<double, IReadOnlyList<(string Term, double Value)>>? Iterated { get; init; }

    /// <summary>Hears what a user should know along the way.</summary>
    public Action<string>? Notify { get; init; }
}
