using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>An economic model. Its parameters are the properties marked <see cref="ParameterAttribute"/>.</summary>
public abstract record Model
{
    /// <summary>What users call it. By default its type's name, as in lucas-tree.</summary>
    public virtual string Name =>
        string.Concat(GetType().Name.Select((letter, i) => char.IsUpper(letter) && i > 0 ? $"-{letter}" : $"{letter}"))
            .ToLowerInvariant();

    public virtual string Description => GetType().Name;

    /// <summary>Solves the model as ergodic-train would with these arguments, and returns its exit code.</summary>
    public int Train(string[] arguments) => TrainCommand.Run([this], arguments);

    /// <summary>
    /// Refuses, with <see cref="Require"/>, parameters that are each in range but have no equilibrium together.
    /// </summary>
    public virtual void Validate()
    {
    }

    /// <summary>Each family of models has one solver.</summary>
    internal abstract ISolver CreateSolver(SolverContext context);

    protected static void Require(bool condition, string otherwise)
    {
        if (!condition) throw new InputException(otherwise);
    }
}
