using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>The model's moments at some parameters, and the covariance there of their gaps from the targets.</summary>
internal sealed record ModelMoments(Vector<double> Values, Matrix<double> Covariance);

/// <summary>Moments to match, and the model's counterparts of them.</summary>
internal interface IMomentSource
{
    string[] Names { get; }

    Vector<double> Targets { get; }

    /// <summary>How the moments and their covariance are computed, in words.</summary>
    string Method { get; }

    IEnumerable<string> Warnings { get; }

    /// <summary>The model's moments at each trial of the parameters.</summary>
    ModelMoments[] At(IReadOnlyList<IReadOnlyDictionary<string, double>> trials);
}
