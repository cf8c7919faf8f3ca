using System.ComponentModel;

namespace Ergodic.Training;

public abstract partial record Model
{
    /// <summary>
    /// The variant with which an unfinished run of `--preset paper` from format 1 goes on. A model overrides it if that
    /// preset's networks have changed since.
    /// </summary>
    [EditorBrowsable(EditorBrowsableState.Never)]
    public virtual Model AsInFormat1 => this;
}
