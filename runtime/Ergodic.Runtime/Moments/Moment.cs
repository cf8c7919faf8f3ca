namespace Ergodic.Runtime;

/// <summary>A statistic of a simulation.</summary>
/// <param name="Name">Such as <c>sd_K</c>, <c>corr_growth_K_growth_C</c> or <c>panel_gini_x</c>.</param>
/// <param name="Value">Its estimate.</param>
/// <param name="StandardError">
/// The Monte Carlo standard error of that; NaN if the simulation is too short to give one.
/// </param>
public sealed record Moment(string Name, double Value, double StandardError);
