using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>An economic model. Its parameters are the properties marked <see cref="ParameterAttribute"/>.</summary>
internal abstract record Model
{
    /// <summary>What users call it.</summary>
    public abstract string Name { get; }

    public abstract string Description { get; }

    /// <summary>
    /// Refuses, with <see cref="Require"/>, parameters that are each in range but have no equilibrium together.
    /// </summary>
    public virtual void Validate()
    {
    }

    /// <summary>Each family of models has one solver.</summary>
    internal abstract ISolver CreateSolver(Workbench bench);

    protected static void Require(bool condition, string otherwise)
    {
        if (!condition) throw new InputException(otherwise);
    }
}
