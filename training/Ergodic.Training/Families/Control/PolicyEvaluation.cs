namespace Ergodic.Training;

/// <summary>Means over a sample of paths under one policy.</summary>
/// <param name="Objective">Of the objective.</param>
/// <param name="Unit">Of the model's <see cref="ControlModel.Unit"/>.</param>
/// <param name="Gradient">Of the objective's gradient by a block's weights, as one vector.</param>
internal sealed record PolicyEvaluation(double Objective, double Unit, double[] Gradient);
