using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// A solver, as a sequence of iterations. The trainer does the rest: progress, the log, checkpoints, failures and the
/// export. Draws are keyed by the iteration, so that a restored solver goes on exactly as the saved one would have.
/// </summary>
internal interface ISolver : IDisposable
{
    /// <summary>The share of the work that is done. Training ends at 1.</summary>
    double Progress { get; }

    /// <summary>Prepares the first iteration. A resumed run calls <see cref="Restore"/> instead.</summary>
    void Begin();

    /// <summary>Takes over whatever an earlier attempt found that does not depend on the adjustments.</summary>
    void Inherit(ISolver earlier)
    {
    }

    /// <summary>One iteration, of a second or so. Returns each loss term.</summary>
    IReadOnlyList<(string Term, double Value)> Iterate();

    void Save(CheckpointWriter checkpoint);

    void Restore(CheckpointReader checkpoint);

    Solution Export();

    /// <summary>The graphs and names that <see cref="Export"/> will give, without measuring anything.</summary>
    Solution Sketch() => Export();

    /// <summary>Explains why the exported graphs failed their certificate.</summary>
    Review Review(Bundle bundle, Certificate certificate);
}
