using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>A model with its networks put in: Y, Z, U and every coefficient as functions of the state.</summary>
internal sealed class FbsdeSystem
{
    // The step of the two-point rule. Its rounding is near 1e-9, and its bias less even where volatility is high.
    private const double Instant = 1e-7;

    private readonly FbsdeModel model;
    private readonly int shocks, jumps;

    public FbsdeSystem(FbsdeModel model, FbsdeRecipe recipe, NetworkSet networks, Tensor state)
    {
        (this.model, shocks, jumps) = (model, model.Shocks.Count, model.Jumps.Count);
        X = state.Alias();
        Point states = new(model, X);
        Y = Point.Join(model.Unknowns, (recipe.Ansatz ?? model.Ansatz)(states, networks), "function");
        if (recipe.LearnsExposures)
        {
            Tensor scale = Point.Join(
                model.Unknowns, model.Unknowns.Select(unknown => (Tensor)unknown.ExposureScale), "scale", 1);
            Tensor both = scale * networks.Apply("exposures", model.Features(states), Y.Size * (shocks + jumps))
                .Reshape(Y.Size, shocks + jumps);
            (Z, U) = (both.Slice(1, ..shocks), jumps == 0 ? null : both.Slice(1, shocks..));
        }
        else
        {
            U = jumps == 0 ? null : JumpsInY(new(new(model, X, Y, Zeros(Y.Size, shocks), Zeros(Y.Size, jumps))));
            Z = SolveExposures();
        }
        Now = At(Y);
    }

    public Tensor X { get; }

    public Tensor Y { get; }

    public Tensor Z { get; }

    public Tensor? U { get; }

    /// <summary>The coefficients at the networks' own Y.</summary>
    public Coefficients Now { get; }

    /// <summary>The coefficients at another Y, such as one carried along a path.</summary>
    public Coefficients At(Tensor y) => new(new(model, X, y, Z, U));

    /// <summary>
    /// The expected drift of Y plus its driver, by the 2d points X + b Δ ± σ_j √(d Δ). It needs no second derivative.
    /// </summary>
    public Tensor TwoPointResidual()
    {
        Tensor spread = Math.Sqrt(shocks * Instant) * Now.Volatility.Transpose(), centre = X + Now.Drift * Instant;
        Tensor expected = Y.Over(X, Concat(0, centre + spread, centre - spread)).Sum(0) / (2 * shocks);
        return (expected - Y) / Instant + JumpDrift() + Now.Driver;
    }

    /// <summary>The same by Itô's lemma with exact derivatives. The certificate uses this one, and training the other.</summary>
    public Tensor ExactResidual()
    {
        Tensor direction = Input("direction", X.Shape);
        Tensor curvature = Y.Derivative(X, direction).Derivative(X, direction).Over(direction, Now.Volatility.Transpose());
        return Y.Derivative(X, Now.Drift) + curvature.Sum(0) / 2 + JumpDrift() + Now.Driver;
    }

    /// <summary>How far Z and U are from what Y and the states' motion imply, in units of the exposures' scale.</summary>
    public Tensor ExposureGap()
    {
        Tensor gap = Z - Y.Jacobian(X).Transpose().MatMul(Now.Volatility);
        return (U is null ? gap : Concat(1, gap, U - JumpsInY(Now)))
            / Point.Join(model.Unknowns, model.Unknowns.Select(unknown => (Tensor)unknown.ExposureScale), "scale", 1);
    }

    /// <summary>One Euler step of the states and of Y, from standard shocks.</summary>
    public (Tensor X, Tensor Y) Next(Tensor y, Tensor draws, Tensor dt)
    {
        Coefficients now = y == Y ? Now : At(y);
        Tensor noise = draws.Slice(0, ..shocks) * Sqrt(dt);
        Tensor states = X + now.Drift * dt + now.Volatility.MatMul(noise);
        Tensor values = y - now.Driver * dt + Z.MatMul(noise);
        if (U is null) return (states, values);
        Tensor chances = now.Intensities * dt, arrivals = Indicator(draws.Slice(0, shocks..) < chances);
        return (states + now.Jumps.MatMul(arrivals), values + U.MatMul(arrivals - chances));
    }

    /// <summary>
    /// What Heun's rule adds to an Euler step that ends at some states. Without it, estimates of mean reversion are biased by
    /// half a step's worth. A drift that needs the networks goes without, since that would double the cost of simulating.
    /// </summary>
    public Tensor DriftCorrection(Tensor end, Tensor dt) =>
        InOrder([Now.Drift]).Any(node => node is { Op: Op.Input, IsBatched: false })
            ? 0
            : (Now.Drift.Over(X, end.Reshape(1, X.Size)).Reshape(X.Size) - Now.Drift) * dt / 2;

    private Tensor JumpsInY(Coefficients at) => (Y.Over(X, X + at.Jumps.Transpose()) - Y).Transpose();

    private Tensor JumpDrift() => jumps == 0 ? 0 : JumpsInY(Now).MatMul(Now.Intensities);

    // Z = Y' σ(Z). Where σ is affine in Z, and in the same way for every shock, that is one linear system. The certificate's
    // check of the exposures fails if it is not so; such a model should learn its exposures.
    private Tensor SolveExposures()
    {
        Tensor gradient = Y.Jacobian(X).Transpose(), trial = Zeros(Y.Size).Alias();
        Tensor trialExposures = trial.Reshape(Y.Size, 1).Broadcast([Y.Size, shocks]);
        Tensor volatility = new Coefficients(new(model, X, Y, trialExposures, U)).Volatility;
        Tensor feedback = volatility.At(1, 0).Jacobian(trial).Transpose(), direct = gradient.MatMul(volatility);
        return feedback.Is(0) ? direct : (Identity(Y.Size) - gradient.MatMul(feedback)).Solve(direct);
    }

    /// <summary>A model's equations at a point, as flat arrays.</summary>
    internal sealed class Coefficients(Point at)
    {
        private readonly FbsdeModel model = at.Model;

        public Point At { get; } = at;

        public Dynamics Dynamics { get; } = at.Model.Equations(at);

        public Tensor Drift => Point.Join(model.States, Dynamics.States.Select(state => state.Drift), "drift");

        public Tensor Volatility =>
            Point.Join(model.States, Dynamics.States.Select(state => state.Volatility), "volatility", model.Shocks.Count);

        public Tensor Jumps =>
            Point.Join(model.States, Dynamics.States.Select(state => state.Jumps ?? 0), "jump", model.Jumps.Count);

        public Tensor Intensities => Dynamics.Intensities.Broadcast([model.Jumps.Count]);

        public Tensor Driver => Point.Join(model.Unknowns, Dynamics.Drivers.Select(driver => driver.Value), "driver");

        public Tensor ErrorUnit => Point.Join(model.Unknowns, Dynamics.Drivers.Select(driver => driver.ErrorUnit), "driver");
    }
}
