using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Training;

/// <summary>
/// Turns a gradient into a rough Newton step, from which L-BFGS starts. Discounting, and controls that matter little,
/// spread the objective's curvature over many orders of magnitude, so each knot and output is scaled by its own. The
/// output layer's Hessian is taken to be the Kronecker product of those curvatures and the second moments of its
/// inputs, as in K-FAC (Martens and Grosse 2015).
/// </summary>
internal sealed class Preconditioner
{
    // While the outputs' levels are far off, the states will move, and feedback learnt now would have to be unlearnt.
    // So the ridge on all weights but the output layer's constants grows by this times the mean squared Newton step.
    private const double RidgePerSquaredStep = 1000;

    private readonly KnotNetwork network;
    private readonly CurvatureEstimate curvature;
    private readonly Matrix<double>[] inverseMoments;
    private readonly double ridge, leastCurvature;

    public Preconditioner(KnotNetwork network, CurvatureEstimate curvature, ControlRecipe recipe)
    {
        (this.network, this.curvature) = (network, curvature);
        leastCurvature = recipe.LeastCurvature;
        ridge = recipe.Ridge + RidgePerSquaredStep * curvature.MeanSquaredStep;
        inverseMoments = [.. curvature.Grams.Select(InverseMoments)];
    }

    /// <summary>The step for a block's gradient. Both are in the order of <see cref="Decisions.Flatten"/>.</summary>
    public double[] Apply(double[] gradient, KnotBlock block)
    {
        var step = new double[gradient.Length];
        int start = 0;
        foreach (int knot in block.Knots)
        {
            ApplyAtKnot(knot, gradient.AsSpan(start, network.Size), step.AsSpan(start, network.Size));
            start += network.Size;
        }
        if (block.HasChosen)
        {
            foreach ((int i, double own) in Floored(curvature.Chosen).Index())
                step[start + i] = gradient[start + i] / own;
        }
        return step;
    }

    private void ApplyAtKnot(int knot, ReadOnlySpan<double> gradient, Span<double> step)
    {
        double[] byOutput = Floored(curvature.ByKnot[knot]);

        // A hidden weight moves every output.
        double hiddenCurvature = byOutput.Sum() * (1 + ridge);
        for (int i = 0; i < network.HiddenSize; i++) step[i] = gradient[i] / hiddenCurvature;

        // Math.NET stores by columns, so it reads the output layer's matrix transposed: with a row for each output.
        Matrix<double> outputLayer =
            Matrix<double>.Build.Dense(network.Outputs, network.BasisSize, gradient[network.HiddenSize..].ToArray());
        double[] whitened = (outputLayer * inverseMoments[knot]).AsColumnMajorArray();
        for (int i = 0; i < whitened.Length; i++)
            step[network.HiddenSize + i] = whitened[i] / byOutput[i % network.Outputs];
    }

    // An output that moves next to nothing, beside the others, gets no more than a cautious step.
    private double[] Floored(double[] curvatures)
    {
        double floor = leastCurvature * curvatures.DefaultIfEmpty().Max();
        return [.. curvatures.Select(own => Math.Max(own, floor))];
    }

    // The basis starts with a constant 1. So the Gram matrix starts with the count of its terms.
    private Matrix<double> InverseMoments(Matrix<double> gram)
    {
        Matrix<double> moments = gram / gram[0, 0];
        Matrix<double> penalty =
            Matrix<double>.Build.DenseDiagonal(gram.RowCount, gram.RowCount, i => i == 0 ? 0 : ridge);
        return (moments + penalty).Inverse();
    }
}
