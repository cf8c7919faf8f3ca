using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>The model's moments at some parameters, and the covariance there of their gaps from the targets.</summary>
internal sealed record ModelMoments(Vector<double> Values, Matrix<double> Covariance)
{
    /// <summary>The moments to show, where the values are on another scale.</summary>
    public Vector<double> Shown { get; init; } = Values;

    /// <summary>
    /// If the covariance is the model's: its counterpart among the few replicas of this trial, which shows how it moves
    /// with the parameters.
    /// </summary>
    public Matrix<double>? Spread { get; init; }
}

/// <summary>Moments to match, and the model's counterparts of them.</summary>
internal interface IMomentSource
{
    string[] Names { get; }

    Vector<double> Targets { get; }

    /// <summary>Whether the covariance holds the targets' own errors, and not only the simulation's noise.</summary>
    bool HasSamplingError { get; }

    /// <summary>How the moments and their covariance are computed, in words.</summary>
    string Method { get; }

    /// <summary>How the data were read, if the moments are of data.</summary>
    DataSummary? Summary => null;

    /// <summary>
    /// What had to be assumed about the user's files and settings. It is known before any simulation.
    /// </summary>
    IEnumerable<string> Assumptions { get; }

    /// <summary>What the simulations so far call for.</summary>
    IEnumerable<string> Warnings { get; }

    /// <summary>The replicas from which the covariance was measured, or 0.</summary>
    int CovarianceReplicas => 0;

    /// <summary>The model's moments at each trial of the parameters.</summary>
    ModelMoments[] At(IReadOnlyList<IReadOnlyDictionary<string, double>> trials);

    /// <summary>
    /// The same moments, with the covariance that the model gives them at an estimate, if they need it.
    /// </summary>
    IMomentSource? WithCovarianceAt(IReadOnlyDictionary<string, double> estimate) => null;

    /// <summary>The data beside some replicas at an estimate, if the moments are of data.</summary>
    DataBesideModel? Compare(IReadOnlyDictionary<string, double> estimate) => null;
}
