using TorchSharp;

namespace Ergodic.Training;

/// <summary>A batch of paths simulated under a policy, with all that the adjoint pass needs of them.</summary>
/// <param name="Start">What gave the first states, unless the first periods were settled.</param>
/// <param name="Periods">Each period that was run.</param>
/// <param name="End">What the objective was computed from.</param>
/// <param name="Objective">The objective on each path.</param>
/// <param name="Unit">The model's <see cref="ControlModel.Unit"/> on each path.</param>
internal sealed record Trajectories(
    StartInputs<torch.Tensor>? Start, IReadOnlyList<SimulatedPeriod> Periods, TerminalInputs<torch.Tensor> End,
    torch.Tensor Objective, torch.Tensor Unit);
