using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>One equation, compiled, as a term of the loss: its squared residuals at collocation points.</summary>
internal sealed class ResidualTerm : IDisposable
{
    private readonly PinnInputs inputs;
    private readonly SolverContext context;
    private readonly Residuals residuals;

    /// <param name="equation">Its residual, as an expression in the inputs and the weights.</param>
    /// <param name="points">The count of its training points.</param>
    /// <param name="weights">Which weights it trains.</param>
    /// <param name="inputs">All else that the residual depends on.</param>
    /// <param name="context">The device and the threads.</param>
    public ResidualTerm(Restriction equation, int points, WeightBlock weights, PinnInputs inputs, SolverContext context)
    {
        (Equation, Points, Weights) = (equation, points, weights);
        (this.inputs, this.context) = (inputs, context);
        residuals = new(
            [.. inputs.Symbols, .. weights.HeldSymbols], equation.Residual, weights.TrainedSymbols, context.Backend);
        Scale = UnbalancedScale;
    }

    public Restriction Equation { get; }

    public int Points { get; }

    public WeightBlock Weights { get; }

    /// <summary>The draws of its training points, with a key beneath for each round.</summary>
    public required RandomKey TrainingKey { get; init; }

    /// <summary>The draw of its test points, which never change.</summary>
    public required RandomKey TestKey { get; init; }

    public required int TestPoints { get; init; }

    /// <summary>The factor on its residuals in the loss.</summary>
    public double Scale { get; set; }

    /// <summary>The scale at which the term is the equation's weight times its mean square.</summary>
    public double UnbalancedScale => Math.Sqrt(Equation.Weight / Points);

    /// <summary>The term at one round's training points, with the inputs and held weights as they stand.</summary>
    public LossTerm AtTrainingPoints(int round) => At(Points, TrainingKey[round]) with { Scale = Scale };

    /// <summary>The root mean square of the residuals, unscaled, at the test points.</summary>
    public double TestError()
    {
        using var scope = torch.NewDisposeScope();
        CollocationLoss loss = new([At(TestPoints, TestKey)], Weights.Trained, context);
        double[] errors = SolverContext.Download(loss.Residuals(loss.Weights()));
        double[] counted = Equation.Counted(Tensor.Vector(errors)).ToArray();
        return Math.Sqrt(counted.Average(error => error * error));
    }

    /// <summary>
    /// How strongly the weights move the residual, unscaled: the upper quartile of its gradient's norm, over the
    /// training points where that is not zero. If there are no such points it is NaN.
    /// </summary>
    public double TypicalGradientNorm(int round)
    {
        using var scope = torch.NewDisposeScope();
        CollocationLoss loss = new([At(Points, TrainingKey[round])], Weights.Trained, context);
        double[] norms = SolverContext.Download(loss.Linearise(loss.Weights()).GradientNorms());
        double[] positive = [.. norms.Where(norm => norm > 0).Order()];
        return positive.Length == 0 ? double.NaN : positive[positive.Length * 3 / 4];
    }

    /// <summary>Estimates the term on a minibatch, and adds its gradient to each trained weight's grad.</summary>
    public double AccumulateGradient(int mostPoints, RandomKey key)
    {
        int batch = Math.Min(Points, mostPoints);
        (torch.Tensor sumOfSquares, torch.Tensor[] gradients) =
            residuals.Squares([.. inputs.Values(batch, key), .. Weights.Held, .. Weights.Trained]);

        double factor = Scale * Scale * Points / batch;
        foreach ((torch.Tensor weight, torch.Tensor gradient) in Weights.Trained.Zip(gradients))
            weight.grad!.add_(gradient.view_as(weight), factor);
        return factor * sumOfSquares.ToDouble();
    }

    /// <summary>
    /// The term at the test points, scaled so that its sum of squares is 1 when the equation is at its limit.
    /// </summary>
    public LossTerm OverLimit(int mostPoints)
    {
        int points = Math.Min(Points, mostPoints);
        return At(points, TestKey) with { Scale = 1 / (Equation.Limit!.Value * Math.Sqrt(points)) };
    }

    public void Dispose() => residuals.Dispose();

    private LossTerm At(int points, RandomKey key) =>
        new(residuals, [.. inputs.Values(points, key), .. Weights.Held.Select(array => array.detach().clone())]);
}
