using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>An economic model. Its parameters are the properties marked <see cref="ParameterAttribute"/>.</summary>
public abstract partial record Model
{
    /// <summary>What users call it. By default its type's name, as in lucas-tree.</summary>
    public virtual string Name => Hyphenated(GetType().Name);

    public virtual string Description => GetType().Name;

    /// <summary>
    /// Refuses, with <see cref="Require"/>, parameters that are each in range but have no equilibrium together.
    /// </summary>
    public virtual void Validate()
    {
    }

    protected static void Require(bool condition, string otherwise)
    {
        if (!condition) throw new InputException(otherwise);
    }

    private static string Hyphenated(string words)
    {
        IEnumerable<string> letters =
            words.Select((letter, i) => char.IsUpper(letter) && i > 0 ? $"-{letter}" : $"{letter}");
        return string.Concat(letters).ToLowerInvariant();
    }
}
