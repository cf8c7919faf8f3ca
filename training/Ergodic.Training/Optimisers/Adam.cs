using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Adam (Kingma and Ba 2015), which minimises by steps along the running mean of the gradient, divided entry by entry
/// by its running root mean square. Both means start at zero, and are corrected for that bias.
/// </summary>
internal sealed class Adam : IDisposable
{
    private const double Beta1 = 0.9;

    private readonly double beta2, epsilon;
    private readonly torch.Tensor firstMoment, secondMoment;
    private long steps;

    /// <param name="weights">A flat vector with the size, type and device of those to be trained.</param>
    /// <param name="beta2">The share of the mean square that each step keeps.</param>
    /// <param name="epsilon">Added to the root mean square. Gradients below it no longer move the weights.</param>
    public Adam(torch.Tensor weights, double beta2 = 0.999, double epsilon = 1e-8)
    {
        (this.beta2, this.epsilon) = (beta2, epsilon);
        firstMoment = torch.zeros_like(weights).DetachFromDisposeScope();
        secondMoment = torch.zeros_like(weights).DetachFromDisposeScope();
    }

    /// <summary>All that a checkpoint needs.</summary>
    public AdamState State
    {
        get => new(steps, SolverContext.Download(firstMoment), SolverContext.Download(secondMoment));
        set
        {
            using var scope = torch.NewDisposeScope();
            steps = value.Steps;
            firstMoment.copy_(torch.tensor(value.FirstMoment));
            secondMoment.copy_(torch.tensor(value.SecondMoment));
        }
    }

    /// <summary>Moves the weights, in place, against the gradient of the loss.</summary>
    public void Step(torch.Tensor weights, torch.Tensor gradient, double rate)
    {
        steps++;
        firstMoment.mul_(Beta1).add_(gradient, alpha: 1 - Beta1);
        secondMoment.mul_(beta2).addcmul_(gradient, gradient, value: 1 - beta2);

        double firstCorrection = 1 - Math.Pow(Beta1, steps);
        double secondCorrection = 1 - Math.Pow(beta2, steps);
        using torch.Tensor rootMeanSquare = secondMoment.sqrt().div_(Math.Sqrt(secondCorrection)).add_(epsilon);
        weights.addcdiv_(firstMoment, rootMeanSquare, value: -rate / firstCorrection);
    }

    public void Dispose()
    {
        firstMoment.Dispose();
        secondMoment.Dispose();
    }
}
