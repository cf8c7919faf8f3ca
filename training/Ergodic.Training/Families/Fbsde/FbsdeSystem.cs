using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>A model with its networks put in: Y, Z, U and every coefficient as functions of the state X.</summary>
internal sealed class FbsdeSystem
{
    // The step Δ of the two-point rule. Its rounding is near 1e-9, and its bias less even where volatility is high.
    private const double Instant = 1e-7;

    private readonly FbsdeModel model;
    private readonly int shocks, jumps;

    public FbsdeSystem(FbsdeModel model, FbsdeRecipe recipe, NetworkSet networks, Tensor state)
    {
        (this.model, shocks, jumps) = (model, model.Shocks.Count, model.Jumps.Count);
        X = state.Alias();
        Tensor Price(string name) => networks.Apply($"price {name}", model.Features(States!), outputs: 1)[0];
        States = new(model, X) { Prices = recipe.LearnsPrices ? Price : null };
        Y = Ansatz(model, recipe, networks, States);
        if (recipe.LearnsExposures)
        {
            Tensor outputs = networks.Apply("exposures", model.Features(States), Y.Size * (shocks + jumps));
            Tensor exposures = ExposureScales * outputs.Reshape(Y.Size, shocks + jumps);
            Z = exposures.Slice(1, ..shocks);
            U = jumps == 0 ? null : exposures.Slice(1, shocks..);
        }
        else
        {
            // The sizes of the states' jumps are taken not to depend on Z or U.
            U = jumps == 0 ? null : JumpsInY(new(States.With(Y, Zeros(Y.Size, shocks), Zeros(Y.Size, jumps))));
            Z = SolveExposures();
        }
        Now = At(Y);
    }

    public Tensor X { get; }

    /// <summary>The same by name.</summary>
    public Point States { get; }

    public Tensor Y { get; }

    /// <summary>Of shape [entries of Y, shocks].</summary>
    public Tensor Z { get; }

    /// <summary>Of shape [entries of Y, kinds of jump], if there are jumps.</summary>
    public Tensor? U { get; }

    /// <summary>The coefficients at the networks' own Y.</summary>
    public Coefficients Now { get; }

    /// <summary>The scale of each entry of Y.</summary>
    public Tensor Scales => FlatArrays.Join(model.Unknowns, model.Unknowns.Select(y => (Tensor)y.Scale), "scale");

    /// <summary>That of its exposures, as a column.</summary>
    public Tensor ExposureScales =>
        FlatArrays.Join(model.Unknowns, model.Unknowns.Select(y => (Tensor)y.ExposureScale), "scale", 1);

    /// <summary>The residual by Itô's lemma, with exact derivatives. The certificate uses it.</summary>
    public Tensor Residual => field ??= ExactResidual();

    /// <summary>Y at some states, as a vector.</summary>
    public static Tensor Ansatz(FbsdeModel model, FbsdeRecipe recipe, NetworkSet networks, Point states) =>
        FlatArrays.Join(model.Unknowns, (recipe.Ansatz ?? model.Ansatz)(states.ForAnsatz(), networks), "function");

    /// <summary>The coefficients at another Y, such as one carried along a path.</summary>
    public Coefficients At(Tensor y) => new(States.With(y, Z, U));

    /// <summary>
    /// The residual E[dY]/dt + h. With d shocks, the expectation is the mean over the 2d points X + b Δ ± σ_j √(d Δ),
    /// which have the right first two moments. So it needs no second derivative.
    /// </summary>
    public Tensor TwoPointResidual()
    {
        Tensor centre = X + Now.Drift * Instant;
        Tensor spread = Math.Sqrt(shocks * Instant) * Now.Volatility.Transpose();
        Tensor expected = Y.Over(X, Concat(0, centre + spread, centre - spread)).Sum(0) / (2 * shocks);
        return (expected - Y) / Instant + JumpDrift() + Now.Driver;
    }

    /// <summary>How far Z and U are from what Y and the states' motion imply, over the exposures' scale.</summary>
    public Tensor ExposureGap()
    {
        Tensor gap = Z - Y.Jacobian(X).Transpose().MatMul(Now.Volatility);
        if (U is not null) gap = Concat(1, gap, U - JumpsInY(Now));
        return gap / ExposureScales;
    }

    /// <summary>One Euler-Maruyama step of the states and of Y, from standard shocks.</summary>
    public (Tensor X, Tensor Y) Next(Tensor y, Tensor draws, Tensor dt)
    {
        Coefficients now = y == Y ? Now : At(y);
        Tensor dW = draws.Slice(0, ..shocks) * Sqrt(dt);
        Tensor nextX = X + now.Drift * dt + now.Volatility.MatMul(dW);
        Tensor nextY = y - now.Driver * dt + Z.MatMul(dW);
        if (U is null) return (nextX, nextY);

        Tensor chances = now.Intensities * dt;
        Tensor dN = Indicator(draws.Slice(0, shocks..) < chances);
        return (nextX + now.Jumps.MatMul(dN), nextY + U.MatMul(dN - chances));
    }

    /// <summary>
    /// What Heun's rule adds to an Euler step that ends at some states. Without it, estimates of mean reversion are
    /// biased by half a step's worth. A drift that needs the networks goes without: it would double a simulation's
    /// cost.
    /// </summary>
    public Tensor DriftCorrection(Tensor end, Tensor dt)
    {
        bool needsNetworks = InOrder([Now.Drift]).Any(node => node is { Op: Op.Input, IsBatched: false });
        if (needsNetworks) return 0;
        Tensor driftAtEnd = Now.Drift.Over(X, end.Reshape(1, X.Size)).Reshape(X.Size);
        return (driftAtEnd - Now.Drift) * dt / 2;
    }

    private Tensor ExactResidual()
    {
        Tensor direction = Input("direction", X.Shape);
        Tensor secondDerivative = Y.Derivative(X, direction).Derivative(X, direction);
        Tensor alongEachShock = secondDerivative.Over(direction, Now.Volatility.Transpose());
        return Y.Derivative(X, Now.Drift) + alongEachShock.Sum(0) / 2 + JumpDrift() + Now.Driver;
    }

    // Y(X + γ) - Y(X), for each kind of jump.
    private Tensor JumpsInY(Coefficients at) => (Y.Over(X, X + at.Jumps.Transpose()) - Y).Transpose();

    private Tensor JumpDrift() => jumps == 0 ? 0 : JumpsInY(Now).MatMul(Now.Intensities);

    // Itô's lemma gives Z = Y' σ(Z). Where σ is affine in Z, in the same way for every shock, that is one linear
    // system. The certificate's check of the exposures fails if it is not so; such a model should learn its exposures.
    private Tensor SolveExposures()
    {
        Tensor jacobian = Y.Jacobian(X).Transpose();
        Tensor z = Zeros(Y.Size).Alias();
        Tensor forEveryShock = z.Reshape(Y.Size, 1).Broadcast([Y.Size, shocks]);
        Tensor volatility = new Coefficients(States.With(Y, forEveryShock, U)).Volatility;

        Tensor direct = jacobian.MatMul(volatility);
        Tensor feedback = volatility.At(1, 0).Jacobian(z).Transpose();
        return feedback.Is(0) ? direct : (Identity(Y.Size) - jacobian.MatMul(feedback)).Solve(direct);
    }
}
