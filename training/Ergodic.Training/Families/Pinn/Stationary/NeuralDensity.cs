using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// An industry's Kolmogorov forward equation for one entrant a year, solved by a second network (Fan et al. 2025).
/// </summary>
internal static class NeuralDensity
{
    /// <summary>That of the network.</summary>
    public const string Name = "density";

    // The equations leave out points where Local.Stay is below this, since it is least exact next to the exit boundary.
    private const double BoundaryMargin = 0.03;

    /// <summary>The trial function of the density. It is positive where firms stay, and zero where they exit.</summary>
    public static Tensor At(PinnModel model, Trial trial, Tensor[] x, Local local)
    {
        State drifting = model.DriftingState;
        double entryEnds = model.Industry!.EntryEnds;
        Tensor level = Max(local.Stay, 0);
        Tensor pastEntry = (model.States.Read(x)[drifting] - entryEnds) / (entryEnds - drifting.Low);

        // The numbers scale each feature to a few units. The density has a kink where entry ends, so each side of that
        // has a feature of its own.
        Tensor[] features =
        [
            .. model.States.Zip(x, (state, value) => 2 * (value - state.Middle) / (state.High - state.Middle)),
            2 * level - 1,
            Asinh(4 * Max(pastEntry, 0)) - 2,
            3 * Min(pastEntry, 0),
        ];
        Tensor zeroAtExit = Tanh(4 * level);
        return zeroAtExit * Exp(trial.Network(Name, features));
    }

    /// <summary>Entry equals the divergence of the flux, and no flux crosses the walls of the second state.</summary>
    public static Restriction[] Equations(PinnModel model, Trial trial, Tensor[] x, Local local)
    {
        (State stateX, State stateZ) = (model.DriftingState, model.DiffusingState);
        Named<Tensor> at = model.States.Read(x);
        Tensor g = At(model, trial, x, local);

        Tensor fluxX = local[stateX].Drift * g;
        Tensor fluxZ = local[stateZ].Drift * g - (Square(local[stateZ].Volatility) * g).Derivative(at[stateZ]) / 2;
        Tensor netInflow = local.Entry - fluxX.Derivative(at[stateX]) - fluxZ.Derivative(at[stateZ]);

        Tensor isInside = Indicator(local.Stay > BoundaryMargin);
        (double forwardWeight, double wallWeight) = model.Industry!.Weights;
        Restriction NoFlux(string name, double wall) =>
            new(name, isInside * fluxZ) { TrainsDensity = true, Weight = wallWeight, Boundary = (stateZ, wall) };
        return
        [
            new("forward", isInside * netInflow) { TrainsDensity = true, Weight = forwardWeight },
            NoFlux("no_flux_high", stateZ.High),
            NoFlux("no_flux_low", stateZ.Low),
        ];
    }

    /// <summary>Those equations have no limits. This line of the certificate tests the network instead.</summary>
    public static Requirement Check(FirmTable firms) =>
        new("density", firms.Gap, FirmTable.GapLimit, "distance from the masses of finite volumes, over their sum");
}
