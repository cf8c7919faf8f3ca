namespace Ergodic.Training;

/// <summary>The most that the certificate allows.</summary>
/// <param name="Gain">Of what further optimisation could add to the objective, in the model's unit.</param>
/// <param name="FirstOrder">Of the step in the policy's outputs that the first-order conditions call for.</param>
/// <param name="Value">Of the mean gap between the value network and what is realised.</param>
public sealed record ControlLimits(double Gain = 1e-3, double FirstOrder = 0.02, double Value = 0.02);
