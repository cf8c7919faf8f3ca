using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using TorchSharp;

namespace Ergodic.Tests;

/// <summary>Each optimiser alone, on a standard problem.</summary>
public sealed class OptimiserTests : IDisposable
{
    // The usual start for Rosenbrock's function, whose minimum is at (1, 1).
    private static readonly double[] Start = [-1.2, 1];

    private readonly DisposeScope scope = torch.NewDisposeScope();

    [Fact]
    public void Adam_TakesTheStepsOfTorchsAdam()
    {
        var theirs = torch.nn.Parameter(Vector(Start));
        using var reference = torch.optim.Adam([theirs], lr: 0.01, beta2: 0.99, eps: 1e-12);
        torch.Tensor ours = Vector(Start);
        using Adam adam = new(ours, beta2: 0.99, epsilon: 1e-12);
        for (int step = 0; step < 100; step++)
        {
            theirs.grad = LossGradient(theirs);
            reference.step();
            adam.Step(ours, LossGradient(ours), rate: 0.01);
        }
        Assert.InRange((ours - theirs).abs().max().ToDouble(), 0, 1e-12);
    }

    [Fact]
    public void Adam_MinimisesRosenbrock_AcrossACheckpoint()
    {
        const int Steps = 3000;
        torch.Tensor weights = Vector(Start);
        Adam adam = new(weights, beta2: 0.99);
        for (int step = 0; step < Steps; step++)
        {
            if (step == Steps / 2) adam = new(weights, beta2: 0.99) { State = adam.State };
            adam.Step(weights, LossGradient(weights), 0.05 * LearningRates.Annealing((double)step / Steps));
        }
        Assert.Equal(Steps, adam.State.Steps);
        Assert.All(SolverContext.Download(weights), weight => Assert.Equal(1, weight, 1e-4));
    }

    [Fact]
    public void Lbfgs_MaximisesMinusRosenbrock_AndNeverFalls()
    {
        static Iterate Evaluate(double[] weights) => new(
            weights, -new Rosenbrock().Residuals(Vector(weights)).square().sum().ToDouble(),
            SolverContext.Download(-LossGradient(Vector(weights))));
        Lbfgs optimiser = new(Evaluate, precondition: gradient => [.. gradient.Select(entry => entry / 100)]);
        Iterate point = Evaluate(Start);
        for (int step = 0; step < 200; step++)
        {
            Iterate next = optimiser.Maximise(point, steps: 1);
            Assert.True(next.Value >= point.Value);
            point = next;
        }
        Assert.All(point.Weights, weight => Assert.Equal(1, weight, 1e-6));
    }

    [Fact]
    public void LevenbergMarquardt_SolvesRosenbrock()
    {
        torch.Tensor weights = Vector(Start);
        LevenbergMarquardt optimiser = new(Solving.Context());
        for (int step = 0; step < 30; step++) optimiser.Step(new Rosenbrock(), weights);
        Assert.All(SolverContext.Download(weights), weight => Assert.Equal(1, weight, 1e-10));
    }

    [Theory]
    [InlineData(false, 10.0)]
    [InlineData(true, 0.0)]
    public void LevenbergMarquardt_IgnoresAnOutlier_IfRobust(bool isRobust, double expected)
    {
        // The mean of these is 10, and that of all but the last is 0.
        double[] data = [.. Enumerable.Range(-49, 99).Select(i => i / 1000.0), 1000];
        torch.Tensor location = Vector([1]);
        LevenbergMarquardt optimiser = new(Solving.Context()) { IsRobust = isRobust };
        for (int step = 0; step < 30; step++) optimiser.Step(new Location(data), location);
        Assert.Equal(expected, location.ToDouble(), 0.01);
    }

    [Fact]
    public void LevenbergMarquardt_Compensates_ForAShiftInTheData()
    {
        double[][] changes = new LevenbergMarquardt(Solving.Context())
            .Compensations(new Location([1, 2, 3]), [new Location([1.5, 2.5, 3.5])], Vector([2]), damping: 1e-12);
        Assert.Equal(0.5, Assert.Single(Assert.Single(changes)), 1e-10);
    }

    [Fact]
    public void LeastSquares_RecoversAQuadratic_AndARidgeShrinksIt()
    {
        torch.Tensor x = torch.linspace(-1, 1, 21, torch.ScalarType.Float64).unsqueeze(1);
        torch.Tensor powers = torch.cat([torch.ones_like(x), x, x * x], 1);
        torch.Tensor y = 2 - 3 * x + 0.5 * x * x;
        double[] coefficients = SolverContext.Download(LeastSquares.Fit(powers, y));
        Assert.Equal([2, -3, 0.5], coefficients, (a, b) => Math.Abs(a - b) < 1e-12);

        // x is orthogonal to the other two, so its coefficient shrinks by the mean of x² over that plus the ridge.
        double meanSquare = (x * x).mean().ToDouble();
        Assert.Equal(-3 * meanSquare / (meanSquare + 1), LeastSquares.Fit(powers, y, ridge: 1)[1].ToDouble(), 1e-12);
    }

    [Theory]
    [InlineData(new int[0], 0.2, 1)]
    [InlineData(new[] { 16, 16 }, 0, 0.02)]
    public void Regression_FitsTheNetworkThatIsExported(int[] hidden, double least, double most)
    {
        torch.Tensor x = torch.linspace(-2, 2, 200, torch.ScalarType.Float64).unsqueeze(1);
        torch.Tensor y = (2 * x).sin();
        using Regression regression = new(1, hidden, 1, new(0, Purpose.Training), Backend.Host);
        regression.Fit(x, y, steps: 1500, rate: 0.02, new(1, Purpose.Training));

        Tensor input = Tensor.Input("x", 1);
        Network network = regression.Network;
        using TorchProgram exported = new([input, .. network.Weights], [network.Apply(input)], Backend.Host);
        Assert.InRange((exported.Run([x, .. network.Frozen()])[0] - y).square().mean().sqrt().ToDouble(), least, most);
    }

    public void Dispose() => scope.Dispose();

    private static torch.Tensor Vector(double[] values) => torch.tensor(values).clone();

    private static torch.Tensor LossGradient(torch.Tensor weights)
    {
        LinearisedResiduals linearised = new Rosenbrock().Linearise(weights);
        return 2 * linearised.TransposeTimes(linearised.Residuals()).squeeze(1);
    }

    private sealed class Rosenbrock : ILeastSquaresProblem
    {
        public torch.Tensor Residuals(torch.Tensor weights) => Linearise(weights).Residuals();

        public LinearisedResiduals Linearise(torch.Tensor weights)
        {
            (double x, double y) = (weights[0].ToDouble(), weights[1].ToDouble());
            return new([Vector([10 * (y - x * x), -20 * x, 10]).unsqueeze(0), Vector([1 - x, -1, 0]).unsqueeze(0)]);
        }
    }

    /// <summary>The gaps between one number and some data.</summary>
    private sealed class Location(double[] data) : ILeastSquaresProblem
    {
        public torch.Tensor Residuals(torch.Tensor weights) => weights - Vector(data);

        public LinearisedResiduals Linearise(torch.Tensor weights) =>
            new([torch.stack([Residuals(weights), torch.ones(data.Length, weights.dtype)], 1)]);
    }
}
