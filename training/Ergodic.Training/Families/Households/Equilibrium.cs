using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>All that a <see cref="HouseholdModel"/> says about one aggregate state.</summary>
public sealed partial record Equilibrium()
{
    /// <summary>How agents and scalar states move.</summary>
    public Motion Motion { get; init; } = null!;

    /// <summary>The agents' controls, for policy.onnx. A panel records them.</summary>
    public IReadOnlyList<Output> Policy { get; init; } = [];

    /// <summary>Values and prices, for value.onnx.</summary>
    public IReadOnlyList<Output> Value { get; init; } = [];

    /// <summary>Exposures to shocks, for volatility.onnx.</summary>
    public IReadOnlyList<Output> Volatility { get; init; } = [];

    /// <summary>What a simulation records of the whole economy.</summary>
    public IReadOnlyList<Output> Aggregates { get; init; } = [];

    /// <summary>The aggregates whose values at the default state are the bundle's results.</summary>
    public IReadOnlyList<string> Results { get; init; } = [];

    /// <summary>What a panel records of switches of type, if anything.</summary>
    public SwitchRecord? Switches { get; init; }

    /// <summary>The model's own lines of the certificate.</summary>
    public IReadOnlyList<Requirement> Checks { get; init; } = [];

    /// <summary>
    /// The equations that decide what <see cref="Economy.Learned"/> gives. Only Huang's method reads them.
    /// </summary>
    public IReadOnlyList<AssetPrice> AssetPrices { get; init; } = [];

    private Named<Equation> NamedEquations { get; init; } = new();

    /// <summary>The equation of an unknown.</summary>
    public Equation this[Unknown unknown]
    {
        get => NamedEquations[unknown];
        init => NamedEquations = NamedEquations.With(unknown, value);
    }

    /// <summary>What a model says of an economy, once it is known to have one equation for each unknown.</summary>
    internal static Equilibrium Of(Economy at)
    {
        Equilibrium given = at.Model.Equations(at);
        return given with
        {
            Motion = Mistakes.Given(given.Motion, "Motion"),
            NamedEquations = given.NamedEquations.For(at.Model.Unknowns, "equation"),
        };
    }
}

/// <summary>
/// An unknown's equation: a rate that is zero in equilibrium, and positive where the unknown is too low.
/// </summary>
public sealed record Equation(Tensor Residual, Tolerance Tolerance)
{
    /// <summary>1 where the equation holds, and 0 where a boundary condition replaces it.</summary>
    internal Tensor Dynamic { get; private init; } = 1;

    /// <summary>
    /// Puts a boundary condition, signed in the same way, in place of the equation where a mask is 1.
    /// </summary>
    public Equation Except(Tensor mask, Tensor condition) =>
        this with { Residual = Tensor.Where(mask > 0, condition, Residual), Dynamic = Dynamic * (1 - mask) };
}

/// <summary>A price of the whole economy, with the backward equation that it must follow.</summary>
/// <param name="Value">The price, as the aggregate state and the unknowns give it.</param>
/// <param name="Scale">How far it strays from its steady value.</param>
/// <param name="Motion">The drift that its holders require, and the exposures that they expect.</param>
public sealed record AssetPrice(Tensor Value, double Scale, ScalarMotion Motion);

/// <summary>How large an error the certificate allows in an unknown.</summary>
/// <param name="Description">The error, in economic terms.</param>
/// <param name="Simulated">The largest on simulated paths, and the root mean square over the whole domain.</param>
/// <param name="Anywhere">The largest over the whole domain.</param>
/// <param name="Unit">What turns an error in the unknown into those terms.</param>
/// <param name="Reversion">
/// The least rate at which drawn states return to usual ones, which ends their residuals.
/// </param>
public sealed record Tolerance(
    string Description, double Simulated, double Anywhere, double Unit = 1, double Reversion = 0);

/// <summary>
/// A number for the whole economy, or a table of shape [types or 1, nodes] to read at an agent's state.
/// </summary>
public sealed record Output(string Name, Tensor Value, string Unit, string Description)
{
    /// <summary>
    /// Takes (state, the table's value there) to the output. A constraint put here holds between nodes too.
    /// </summary>
    public Func<Tensor, Tensor, Tensor> Finish { get; init; } = (_, value) => value;

    internal bool IsTable => Value.Rank == 2;
}
