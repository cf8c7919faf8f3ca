using Ergodic.Export;

namespace Ergodic.Models;

/// <summary>The two rows of the distribution: the masses, by type, of those without the asset and with it.</summary>
internal sealed record Holdings(Tensor NonOwners, Tensor Owners)
{
    public static Holdings Of(Tensor masses) => new(masses[0], masses[1]);
}
