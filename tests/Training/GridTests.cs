using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using TorchSharp;
using static Ergodic.Export.Tensor;

namespace Ergodic.Tests;

public sealed class GridTests
{
    private static readonly Tensor Point = Input("point");

    [Fact]
    public void DerivativesAndInterpolation_ConvergeAtTheirOrders_DespiteARoot()
    {
        static double[] Errors(int count)
        {
            Grid grid = Grid.AboveLimit(-2, 1, 50, count);
            Tensor x = grid.Points.Alias(), f = Function(x), away = Indicator(x > -1.5) * Indicator(x < 20);
            double[] points = [.. Enumerable.Range(0, 500).Select(i => -2 + 52 * Math.Pow(i / 500.0, 3))];
            return
            [
                Largest((f.MatMul(grid.Differences.Forward) - f.Derivative(x)) * away),
                Largest((f.MatMul(grid.Differences.Backward) - f.Derivative(x)) * away),
                Largest((f.MatMul(grid.Differences.Second) - f.Derivative(x).Derivative(x)) * away),
                TensorTests.OnTorch([Point], grid.Interpolate(f, Point, 0) - Function(Point), [points]).Max(Math.Abs),
            ];
        }
        double[] orders = [.. Errors(81).Zip(Errors(161), (coarse, fine) => Math.Log2(coarse / fine))];
        Assert.Equal([3, 3, 2, 4], orders, (expected, order) => order > expected - 0.35);

        static Tensor Function(Tensor x) => Log(1 + Sqrt(x + 2));
    }

    [Fact]
    public void Transport_KeepsMassAndThreeMoments()
    {
        Grid grid = Grid.AboveLimit(-2, 1, 50, 40);
        Random random = new(1);
        Tensor masses = Matrix(2, 40, (_, _) => random.NextDouble());
        Tensor destinations = Matrix(2, 40, (_, _) => -2 + 52 * Math.Pow(random.NextDouble(), 3));
        Tensor moved = grid.Transport(masses, destinations);
        foreach (int power in new[] { 0, 1, 2, 3 })
        {
            Tensor ratio = (moved * Pow(grid.Points, power)).Sum(1) / (masses * Pow(destinations, power)).Sum(1);
            Assert.InRange(Largest(ratio - 1), 0, 1e-12);
        }
    }

    // A normal law that reverts to zero stays normal. Steps shrink with the square of the spacing, as a diffusion's
    // must.
    [Fact]
    public void Diffuse_KeepsMassAndMean_AndConvergesAtSecondOrder()
    {
        static double Error(int count, int steps)
        {
            const double Rate = 0.5, Sigma = 0.1;
            Grid grid = Grid.Around(0.1, 0.3, -1, 1, count);
            Tensor Law(double time) =>
                Normal(
                    grid, 0.2 * Math.Exp(-Rate * time), Math.Sqrt(0.01 + (0.0064 - 0.01) * Math.Exp(-2 * Rate * time)));
            Tensor masses = Input("masses", 1, count);
            Tensor next = grid.Diffuse(masses, grid.Points * (1 - Rate / steps), Sigma / Math.Sqrt(steps));
            double[] now = TensorTests.OnTorch([Point], Law(0), [[0]]);
            double mean = now.Zip(grid.Nodes, (mass, x) => mass * x).Sum();
            for (int step = 0; step < steps; step++) now = TensorTests.OnTorch([masses], next, [now]);

            Assert.Equal(1, now.Sum(), 1e-13);
            Assert.Equal(
                mean * Math.Pow(1 - Rate / steps, steps), now.Zip(grid.Nodes, (mass, x) => mass * x).Sum(), 1e-8);
            return Largest(grid.Below(Constant(now, 1, count) - Law(1)));
        }
        Assert.InRange(Math.Log2(Error(61, 16) / Error(121, 64)), 1.8, 4.2);

        static Tensor Normal(Grid grid, double mean, double deviation)
        {
            Tensor masses = grid.Widths * Exp(-Square((grid.Points - mean) / deviation) / 2);
            return masses / masses.Sum();
        }
    }

    [Theory]
    [InlineData(2)]
    [InlineData(4)]
    public void Chances_AreTheMatrixExponential(int types)
    {
        using var scope = torch.NewDisposeScope();
        double Rate(int from, int to) => from == to ? 0 : 3.0 * from + 0.1 * to;
        Tensor generator = Matrix(
            types, types,
            (from, to) => from == to ? -Enumerable.Range(0, types).Sum(other => Rate(from, other)) : Rate(from, to));
        double[] exact =
            SolverContext.Download(torch.tensor(generator.Values).reshape(types, types).mul(0.05).matrix_exp());
        Tensor chances = Distribution.Chances(generator.Reshape(types, types, 1), 0.05).Reshape(types * types);
        Assert.InRange(Largest(chances - Vector(exact)), 0, 1e-8);
    }

    [Theory, InlineData(1), InlineData(2), InlineData(3)]
    public void BandedSweep_AgreesWithTheDenseOne(int types)
    {
        const int Nodes = 7;
        using var scope = torch.NewDisposeScope();
        Random random = new(1);
        double Entry(int slice, int type, int node) => slice switch
        {
            LinearSystem.Dynamic => random.Next(5) == 0 ? 0 : 1,
            LinearSystem.Lower when node == 0 => 0,
            LinearSystem.Upper when node == Nodes - 1 => 0,
            _ => (slice == LinearSystem.FirstBlock + type ? 6 : 0) - random.NextDouble(),
        };
        torch.Tensor[] systems = [.. Enumerable.Range(0, 3).Select(_ => torch
            .tensor([.. Enumerable.Range(0, 2 * (4 + types) * types * Nodes)
                .Select(i => Entry(i / Nodes / types % (4 + types), i / Nodes % types, i % Nodes))])
            .reshape(2, 4 + types, types, Nodes))];
        (double, double)[] steps = [(10.2, 10), (5.2, 5), (1, 0)];
        Assert.InRange(
            (PathSweep.Banded(systems, steps) - PathSweep.Dense(systems, steps)).abs().max().ToDouble(), 0, 1e-13);
    }

    private static double Largest(Tensor error) => TensorTests.OnTorch([Point], error, [[0]]).Max(Math.Abs);
}
