namespace Ergodic.Runtime;

/// <summary>Some blocks of agents in each of a job's economies.</summary>
internal interface IPanel : IDisposable
{
    /// <summary>Prepares a step, once the economies have been evaluated at its start.</summary>
    void Evaluate(long step);

    /// <summary>Fills the next rows of the agents' own columns, for one block in one economy.</summary>
    void Record(PartWriter writer, int part, int row, double t);

    void Advance(long step);
}
