using Ergodic.Export;
using MathNet.Numerics.Integration;

namespace Ergodic.Training;

/// <summary>Rules for integrals inside a model's equations.</summary>
public static class Quadrature
{
    /// <summary>Gauss and Legendre's nodes and weights on an interval.</summary>
    public static (Tensor Nodes, Tensor Weights) Gauss(int count, double low, double high)
    {
        GaussLegendreRule rule = new(low, high, count);
        return (Tensor.Vector(rule.Abscissas), Tensor.Vector(rule.Weights));
    }
}
