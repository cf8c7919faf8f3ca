using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// The HJB equation u_t + Δu + β|∇u|² = 0 in d dimensions, as a control problem (Peng, Kou and Zhang 2024, section
/// 4.2): choose a first value y and exposures Z, so that Y ends as near as it can to g(X_T) = log((1 + |X_T|²)/2).
/// Then y is u(0, X_0), and Z is √2 ∇u. docs/models/hjb100.md has the equations.
/// </summary>
internal partial record Hjb : ControlModel
{
    private static readonly Label Drift = new("drift", "", "what the drift adds to Y in a period");
    private static readonly Label Hedge = new("hedge", "", "what the exposures add to it");

    [Parameter("d", "dimension", AtLeast = 1, AtMost = 10_000)] public int D { get; init; } = 100;
    [Parameter("T", "horizon", Above = 0)] public double T { get; init; } = 1;
    [Parameter("beta", "coefficient of the squared gradient")] public Tensor Beta { get; init; } = -1;
    [Parameter("r0", "length of the first x", AtLeast = 0)] public double R0 { get; init; }
    [Parameter("steps", "periods", AtLeast = 1, AtMost = 1000)] public int Steps { get; init; } = 20;

    [Parameter("dense", "1 for a policy that sees every entry of x, and knows no symmetry")]
    public bool Dense { get; init; }

    public override string Name => "hjb100";

    public override string Description => "Peng, Kou and Zhang (2024): an HJB equation in 100 dimensions";

    public override IReadOnlyList<PathState> States => [Position];

    public override IReadOnlyList<Shock> Shocks => [.. Enumerable.Range(1, D).Select(i => $"W_{i}")];

    public override int Periods => Steps;

    public override double Dt => T / Steps;

    protected PathState Position => new("x", "", "the position") { Length = D };

    public override Tensor[] Start(Tensor chosen, Tensor? draws) =>
        States.From(new() { [Position] = R0 / Math.Sqrt(D) });

    public override Period Advance(Date at)
    {
        Tensor x = at[Position];
        Tensor dW = at.Shocks * Math.Sqrt(Dt);
        Tensor Z = Exposure(at);
        (Tensor unhedgeable, Tensor[] variates) = NoiseInG(at.T, x, dW);
        Tensor usualValue = UsualValueAt(at.T, x);
        return new()
        {
            [Position] = x + Math.Sqrt(2) * dW,

            // dY = -(β/2) |Z|² dt + Z·dW
            [Drift] = -Beta / 2 * Dot(Z, Z) * Dt,
            [Hedge] = Dot(Z, dW),

            [Unhedgeable] = unhedgeable,
            [UsualValueByPeriod] = usualValue,
            Reward = 0,
            Variates = variates,
            Policy = [new("gradient", Z / Math.Sqrt(2), "", "the gradient of u")],
            Value = [new("u", usualValue + at[ValueOverUsual], "", "the solution")],
            Volatility = [new("Z", Z, "per root year", "the exposure of u to each shock")],
        };
    }

    public override Tensor Objective(History path) => -Square(Gap(path)) - ControlVariate(path);

    private static Tensor Dot(Tensor a, Tensor b) => (a * b).Sum();

    // g(X_T) - Y_T
    private Tensor Gap(History path) => NeededValue(path) - FirstValue(path);

    // The y from which Y would have ended exactly at g on this path.
    private Tensor NeededValue(History path)
    {
        Tensor g = Log(ExpectedEnd(T, path.Last[Position]) / 2);
        return g - (path[Drift] + path[Hedge]).Sum();
    }

    // The expectation of 1 + |X_T|², given X_t = x.
    private Tensor ExpectedEnd(Tensor t, Tensor x) => 1 + Dot(x, x) + 2 * D * Max(T - t, 0);
}
