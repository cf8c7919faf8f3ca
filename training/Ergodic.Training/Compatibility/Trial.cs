using System.ComponentModel;
using Ergodic.Export;

namespace Ergodic.Training;

public sealed partial class Trial
{
    /// <summary>The successor is <see cref="Homotopy"/>.</summary>
    [EditorBrowsable(EditorBrowsableState.Never)]
    public Tensor Softness => Homotopy;
}
