using TorchSharp;

namespace Ergodic.Training;

/// <summary>One period of a batch of paths.</summary>
/// <param name="Number">The period, counted from 0.</param>
/// <param name="Inputs">All that went into it.</param>
/// <param name="Basis">The inputs of the policy network's output layer.</param>
internal sealed record SimulatedPeriod(int Number, PeriodInputs<torch.Tensor> Inputs, torch.Tensor Basis);
