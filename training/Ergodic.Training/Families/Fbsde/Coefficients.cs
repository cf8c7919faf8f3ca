using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>A model's equations at a point, as the flat arrays b, σ, γ, λ and h.</summary>
internal sealed class Coefficients(Point at)
{
    private readonly FbsdeModel model = at.Model;

    public Point At { get; } = at;

    public Dynamics Dynamics { get; } = at.Model.Equations(at).Checked(at.Model);

    /// <summary>b, of shape [entries of X].</summary>
    public Tensor Drift => OfStates(motion => motion.Drift, "drift");

    /// <summary>σ, of shape [entries of X, shocks].</summary>
    public Tensor Volatility => OfStates(motion => motion.Volatility, "volatility", model.Shocks.Count);

    /// <summary>γ, of shape [entries of X, kinds of jump].</summary>
    public Tensor Jumps => OfStates(motion => motion.Jumps ?? 0, "jump", model.Jumps.Count);

    /// <summary>λ, of shape [kinds of jump].</summary>
    public Tensor Intensities => Dynamics.Intensities.Broadcast([model.Jumps.Count]);

    /// <summary>h, of shape [entries of Y].</summary>
    public Tensor Driver => OfUnknowns(driver => driver.Value);

    /// <summary>What turns each residual into an error.</summary>
    public Tensor ErrorUnit => OfUnknowns(driver => driver.ErrorUnit);

    private Tensor OfStates(Func<Forward, Tensor> part, string what, params int[] further) =>
        FlatArrays.Join(model.States, model.States.Select(state => part(Dynamics[state])), what, further);

    private Tensor OfUnknowns(Func<Driver, Tensor> part) =>
        FlatArrays.Join(model.Unknowns, model.Unknowns.Select(unknown => part(Dynamics[unknown])), "driver");
}
