namespace Ergodic.Training;

/// <summary>A choice of recipe, as --preset makes it.</summary>
public enum Preset
{
    /// <summary>Our best recipe.</summary>
    Default,

    /// <summary>The same recipe on a small budget.</summary>
    Quick,

    /// <summary>The paper's own loss, network and optimiser.</summary>
    Paper,
}
