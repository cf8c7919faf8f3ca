using Ergodic.Export;
using Ergodic.Runtime;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// ahead.onnx: one step of the paths of <see cref="PathsAhead"/>. It linearises one entry's equation in that entry's
/// own Y, Z and U. The first gives a discount rate, and the others change the measure, as Girsanov's theorem has it.
/// </summary>
internal static class AheadGraph
{
    // A step is so short that the discount factor changes by about this share, a jump has at most this chance, and each
    // state moves by this share of its range and its distance from that range.
    private const double MostDiscount = 0.08, MostChance = 0.3, MostMove = 0.12;

    private const double LongestStep = 5;

    // A finite horizon is crossed in steps of this share of it, or of the time left.
    private const double ShareOfHorizon = 0.03, ShareOfTimeLeft = 0.5, Maturity = 1e-5;

    public static GraphDefinition Of(FbsdeModel model, FbsdeSystem system, StateSpace space, Port[] states, Port shocks)
    {
        Tensor selector = Input(Ports.Selector, system.Y.Size);
        Tensor Selected(Tensor byEntry) =>
            selector.MatMul(byEntry.Reshape(system.Y.Size, byEntry.Size / system.Y.Size));

        // The drift of the entry, as far as Y, Z and U move it through the driver and through the states' drift.
        (Tensor y, Tensor z, Tensor? u) = (system.Y.Alias(), system.Z.Alias(), system.U?.Alias());
        Tensor gradient = system.Y.Jacobian(system.X).MatMul(selector.Reshape(system.Y.Size, 1)).Reshape(system.X.Size);
        Coefficients varied = new(system.States.With(y, z, u));
        Tensor drift = (gradient * varied.Drift).Sum() + (selector * varied.Driver).Sum();
        Tensor[] derivatives = drift.Gradient([y, z, .. u is null ? [] : new[] { u }]);

        Coefficients now = system.Now;
        Tensor discountRate = -(selector * derivatives[0]).Sum();
        Tensor tiltedDrift = now.Drift + now.Volatility.MatMul(Selected(derivatives[1]));
        Tensor intensities = u is null ? 0 : Max(now.Intensities + Selected(derivatives[2]), 0);

        Tensor dt = StepLength(model, system, tiltedDrift, discountRate, intensities);
        int brownian = model.Shocks.Count;
        Tensor next = system.X + tiltedDrift * dt + now.Volatility.MatMul(shocks.Value.Slice(0, ..brownian) * Sqrt(dt));
        if (u is not null) next += now.Jumps.MatMul(Indicator(shocks.Value.Slice(0, brownian..) < intensities * dt));

        Tensor goesOn = space.IsAlive(next);
        if (model.Clock is { } clock) goesOn *= Indicator(now.At[clock] > Maturity * clock.High);
        Port[] outputs =
        [
            .. GraphDefinition.Next(states, Confined(model, system, space.Reflect(next))),
            new(Ports.AheadLength, dt, "years", "the length of this step"),
            new(Ports.AheadDiscountRate, discountRate, "a year", "the rate at which the selected entry discounts"),
            new(Ports.AheadResidual, (selector * system.Residual).Sum(), "", "the residual of its equation"),
            new(Ports.AheadErrorUnit, (selector * now.ErrorUnit).Sum(), "", "what turns that into an error"),
            new(Ports.AheadGoesOn, goesOn, "", "0 if the step ends where the unknowns are fixed, and otherwise 1"),
        ];
        Port selection = new(Ports.Selector, selector, "", "1 for one entry of the unknowns, and 0 for the others");
        return new(BundleFiles.Ahead, [.. states, selection, shocks], outputs);
    }

    private static Tensor ByEntry(FbsdeModel model, Func<State, double> value) =>
        Vector([.. model.StatesByEntry.Select(value)]);

    private static Tensor StepLength(
        FbsdeModel model, FbsdeSystem system, Tensor drift, Tensor discountRate, Tensor intensities)
    {
        (Tensor low, Tensor high) = (ByEntry(model, state => state.Low), ByEntry(model, state => state.High));
        Tensor room = MostMove * (high - low + Max(Max(low - system.X, system.X - high), 0));
        Tensor pace = Max(Abs(drift) / room, Square(system.Now.Volatility).Sum(1) / Square(room)).Largest();
        pace = Max(Max(pace, Abs(discountRate) / MostDiscount), intensities.Sum() / MostChance);
        Tensor dt = 1 / Max(pace, 1 / LongestStep);
        if (model.Clock is not { } clock) return dt;
        return Min(dt, Min(ShareOfHorizon * clock.High, ShareOfTimeLeft * system.Now.At[clock]));
    }

    // A model's own bounds count where they lie outside the ranges. One that holds a simulation within a range is no
    // condition on the unknowns, and must not hide what lies beyond.
    private static Tensor[] Confined(FbsdeModel model, FbsdeSystem system, Tensor next)
    {
        Point free = new(model, next);
        return [.. model.States.Zip(model.Confine(system.Now.At, free), (state, confined) =>
            Where(Max(state.Low - confined, confined - state.High) > 0, confined, free[state]))];
    }
}
