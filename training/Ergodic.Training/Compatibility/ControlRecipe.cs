using System.ComponentModel;

namespace Ergodic.Training;

public sealed partial record ControlRecipe
{
    /// <summary>The successor is <see cref="BatchSize"/>.</summary>
    [EditorBrowsable(EditorBrowsableState.Never)]
    public int Lane
    {
        get => BatchSize;
        init => BatchSize = value;
    }
}
