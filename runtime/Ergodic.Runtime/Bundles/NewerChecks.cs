namespace Ergodic.Runtime;

/// <summary>
/// The checks that a bundle of an earlier format lacks. Its graphs hold too little to measure them now.
/// </summary>
internal static class NewerChecks
{
    /// <summary>A sentence that names them, or null if the bundle has every check.</summary>
    public static string? Notice(Manifest manifest)
    {
        if (manifest.Format > 1) return null;
        string checks = manifest switch
        {
            { Agents: not null } =>
                "the error of the grid and of the step (NAME_grid, policy_grid), and the masses (negative_mass, "
                + "mass_at_top)",
            { Horizon: not null } =>
                "the value state by state (value_by_state), and a trained domain for each date (features_at_this_date)",
            _ when manifest.Checks.Any(rule => rule.Over == Coverage.Drawn) =>
                "missing boundary conditions (determined), and free boundaries outside their ranges (in_range)",
            _ => "dependence on states beyond the ranges (NAME_ahead), and bubbles (transversality)",
        };
        return $"This bundle predates the checks of {checks}. Train it again to have them.";
    }
}
