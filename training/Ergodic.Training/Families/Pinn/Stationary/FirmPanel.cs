using Ergodic.Export;
using Ergodic.Runtime;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// What a bundle needs to simulate an industry as a panel of a fixed number of firms. A firm that exits gives its place
/// to an entrant who stays, so the panel's stationary distribution is the industry's own.
/// </summary>
internal sealed class FirmPanel(PinnExpressions expressions, FirmTable firms)
{
    // Watching for exits only at the ends of steps misses some. Moving the boundary in by this many standard deviations
    // of a step makes up for them (the continuity correction of Broadie, Glasserman and Kou 1997).
    private const double ExitShift = 0.5826;

    private readonly PinnModel model = expressions.Model;

    /// <summary>The uniform numbers from which each step draws a possible entrant.</summary>
    public static Shock[] Shocks =>
        [.. Enumerable.Range(1, FirmTable.UniformsPerDraw).Select(i => new Shock($"entrant_{i}", ShockKind.Uniform))];

    public Port Age { get; } = new(
        "age", Input("age"), "years", "the time since this firm entered, or since the simulation began");

    public Port Exits { get; } = new(
        "exits", Input("exits"), "",
        "the firms that have exited from this place in the panel, each replaced by an entrant");

    /// <summary>The states that a simulation carries besides the model's own. They start at zero.</summary>
    public Port[] History => [Age, Exits];

    /// <summary>The stationary density and its integral at some states.</summary>
    public Port[] Distribution(Tensor[] states)
    {
        Named<Tensor> at = model.States.Read(states);
        return firms.At(at[model.DriftingState], at[model.DiffusingState]);
    }

    /// <summary>The states of a firm from the stationary distribution.</summary>
    public Tensor[] DrawIncumbent(Tensor uniforms) => firms.Draw(firms.Masses, uniforms);

    /// <summary>The states and then the <see cref="History"/> at the end of a step, after any exit.</summary>
    /// <param name="moved">The states that the firm has moved to.</param>
    /// <param name="uniforms">The values of the <see cref="Shocks"/>.</param>
    /// <param name="dt">The length of the step.</param>
    public Tensor[] Turnover(Tensor[] moved, Tensor uniforms, Tensor dt)
    {
        Named<Tensor> point = model.States.Read(moved);
        Tensor z = point[model.DiffusingState].Alias();
        Local there = expressions.At(model.States.From(point.With(model.DiffusingState, z)));

        Tensor levelVolatility = Abs(there.Stay.Derivative(z) * there[model.DiffusingState].Volatility);
        Condition stays = there.Stay > ExitShift * levelVolatility * Sqrt(dt);

        Tensor[] entrant = firms.Draw(firms.Entrants, uniforms);
        Tensor age = Where(stays, Age.Value + dt, 0);
        Tensor exits = Exits.Value + Where(stays, 0, 1);
        return [.. moved.Zip(entrant, (own, entrants) => Where(stays, own, entrants)), age, exits];
    }
}
