using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>What Huang's methods need of an <see cref="FbsdeSolver"/> in order to simulate its paths.</summary>
/// <param name="Model">The model.</param>
/// <param name="System">Its equations with the networks put in.</param>
/// <param name="State">The input from which those are computed.</param>
/// <param name="Networks">The networks.</param>
/// <param name="Space">The ends of the states.</param>
/// <param name="Starts">Draws the states from which paths start.</param>
/// <param name="Key">The paths' draws.</param>
/// <param name="Context">The device.</param>
internal sealed record PathProblem(
    FbsdeModel Model, FbsdeSystem System, Tensor State, NetworkSet Networks, StateSpace Space, TrainingStates Starts,
    RandomKey Key, SolverContext Context)
{
    /// <summary>The states after a step, put back where they belong as in a simulation.</summary>
    public Tensor Confined(Tensor next) =>
        FlatArrays.Join(Model.States, Model.Confine(System.Now.At, new(Model, Space.TurnBack(next))), "value");
}
