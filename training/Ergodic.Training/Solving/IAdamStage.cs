namespace Ergodic.Training;

/// <summary>The part of a solver that minimises some loss by Adam. A paper's method supplies its own.</summary>
internal interface IAdamStage : IDisposable
{
    AdamState State { get; set; }

    /// <summary>The updates of the iteration with some number, from 0. Returns their mean loss.</summary>
    double Iterate(int iteration);
}
