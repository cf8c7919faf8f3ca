namespace Ergodic.Training;

/// <summary>Anything that a model declares once and then reaches by name: a state, an unknown or a record.</summary>
public interface IVariable
{
    string Name { get; }
}
