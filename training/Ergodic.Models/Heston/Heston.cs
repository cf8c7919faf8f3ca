using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// Portfolio choice with Epstein-Zin utility and stochastic volatility (Peng, Kou and Zhang 2024, section 5). The value is
/// x^(1-γ) g(t, y)^k / (1-γ). The control is the exposure of ξ = g to y, which must bring ξ to g_T at the end.
/// docs/models/heston.md has the equations.
/// </summary>
internal sealed record Heston : ControlModel
{
    [Parameter("T", "horizon", Above = 0)] public double T { get; init; } = 10;
    [Parameter("r", "interest rate")] public Tensor R { get; init; } = 0.05;
    [Parameter("delta", "discount rate", Above = 0)] public Tensor Delta { get; init; } = 0.08;
    [Parameter("gamma", "risk aversion", Above = 0)] public Tensor Gamma { get; init; } = 2;
    [Parameter("psi", "elasticity of substitution over time", Above = 0)] public double Psi { get; init; } = 0.125;
    [Parameter("rho", "correlation of y with returns", AtLeast = -1, AtMost = 1)] public Tensor Rho { get; init; } = -0.5;
    [Parameter("kappa", "mean reversion of y", Above = 0)] public Tensor Kappa { get; init; } = 5;
    [Parameter("ybar", "mean of y", Above = 0)] public Tensor YBar { get; init; } = 0.0225;
    [Parameter("lbar", "price of risk")] public Tensor LBar { get; init; } = 0.07 / 0.15;
    [Parameter("bbar", "volatility of y", Above = 0)] public Tensor BBar { get; init; } = 0.25;
    [Parameter("y0", "first y", AtLeast = 0)] public double Y0 { get; init; } = 0.1;
    [Parameter("g_T", "last g; 0 for no bequest", AtLeast = 0)] public double GT { get; init; } = 1;
    [Parameter("steps", "periods", AtLeast = 1, AtMost = 400)] public int Steps { get; init; } = 120;
    [Parameter("inverse", "1 if the variance of returns is 1/y, and 0 if it is y")] public bool Inverse { get; init; }

    public override string Name => "heston";

    public override string Description => "Peng, Kou and Zhang (2024): Epstein-Zin portfolio choice under stochastic volatility";

    public override IReadOnlyList<PathState> States =>
    [
        new("y", "", "the volatility factor"),
        new("xi", "", "g, as carried along the path by its own equation") { IsAccount = true },
        new("wealth", "first wealth", "the investor's wealth") { IsAccount = true },
    ];

    public override IReadOnlyList<Shock> Shocks => [new("B", ShockKind.Brownian), new("W", ShockKind.Brownian)];

    public override int Periods => Steps;

    public override double Dt => T / Steps;

    public override int Controls => 1;

    public override int Chosen => 4;

    public override ControlLimits Limits => new(Gain: 1e-3, FirstOrder: 0.02, Value: 2e-4);

    private Tensor K => Gamma / (Gamma + (1 - Gamma) * Rho * Rho);

    private Tensor Q => K * (Psi - 1) / (1 - Gamma);

    // In the equation for g, y reverts at this rate, and g earns m(y) = m(0) + Slope y.
    private Tensor Reversion => Kappa - (1 - Gamma) / Gamma * LBar * BBar * Rho;

    private Tensor Slope => (1 - Gamma) / K * LBar * LBar / (2 * Gamma);

    private Tensor Spread => BBar * Sqrt(YBar / (2 * Kappa)) + Abs(Y0 - YBar) / 4;

    public override void Validate()
    {
        Require(Gamma.Number != 1, "gamma is 1, where the value is not a power of wealth. Use a number near it, such as 1.001.");
        Require(
            Reversion.Number > 0 && Square(Reversion).Number > (2 * BBar * BBar * Slope).Number,
            "The value is infinite over long horizons, since y reverts too slowly for this price of risk. Raise kappa or gamma.");
        Require(
            GT > 0 || Math.Abs(Q.Number - 1) < 1e-9,
            $"g_T = 0 needs a linear equation for g, which is at psi = {(1 + (1 - Gamma) / K).Number}. Use that, or raise g_T.");
    }

    // Training starts from all over the range of y, so the first ξ is a function of it.
    public override Tensor[] Start(Tensor chosen, Tensor? draws)
    {
        Tensor y = draws is null ? Y0 : (YBar + 6 * Spread) * Sigmoid(1.7 * draws[0]), z = (y - YBar) / (3 * Spread) - 0.8;
        return [y, AtMeanVolatility(0) * Exp(chosen[0] + z * (chosen[1] + z * (chosen[2] + z * chosen[3]))), 1];
    }

    public override Tensor Features(Tensor t, Tensor[] x) => Stack((x[0] - YBar) / Spread);

    public override Period Advance(Date at)
    {
        // A lognormal step has the exact mean and variance of y, and keeps it positive.
        Tensor y = at.X[0].Alias(), g = (AtMeanVolatility(at.T) * (1 + at.Fitted[0])).Alias();
        Tensor mean = Mean(y, Kappa, Dt), variance = Log(1 + Variance(y, Kappa, Dt) / (mean * mean));
        Tensor next = mean * Exp(Sqrt(variance) * at.Shocks[0] - variance / 2);

        // ξ moves as g would with y at its mean over the period, less the covariance of the two, plus its exposure.
        Tensor elasticity = at.Output[0] * Slope / Reversion, level = Kappa * YBar / Reversion;
        Tensor average = level + (y - level) * (1 - Exp(-Reversion * Dt)) / (Reversion * Dt);
        Tensor covariance = Slope * Dt * (4 * Variance(y, Reversion, Dt / 2) + Variance(y, Reversion, Dt)) / 6;
        Tensor Carried(Tensor xi, Tensor y1) =>
            Flow(xi, average, Dt) * (1 + elasticity * (y1 - Mean(y, Reversion, Dt) - covariance));

        // The next ξ depends on the next y alone, so a change in y and the change in g that comes with it must cancel.
        Tensor fixedNext = Mean(at.X[0], Reversion, Dt), ahead = Carried(g, fixedNext);
        Tensor slope = Where(at.T < T * (1 - 1e-9), -ahead.Derivative(y) / ahead.Derivative(g), 0);
        Tensor safe = Max(Where(at.T < T * (1 - 1e-9), g, GT), 1e-9);
        Tensor share = (LBar + K * BBar * Rho * slope / safe) / Gamma, consumption = Pow(Delta, Psi) * Pow(safe, -Q);

        // In both models the portfolio has the same mean and variance.
        Tensor risk = share * Sqrt(average * Dt), noise = Rho * at.Shocks[0] + Sqrt(1 - Rho * Rho) * at.Shocks[1];
        Tensor growth = (R + share * LBar * average - consumption) * Dt + risk * (noise - risk / 2);
        return new([next, Carried(at.X[1], next), at.IsSimulation ? at.X[2] * Exp(growth) : at.X[2]], Reward: 0)
        {
            Records = [at.X[1], AtMeanVolatility(at.T)],
            Policy =
            [
                new("pi", Inverse ? share * y : share, "", "the share of wealth in the risky asset"),
                new("c_over_x", consumption, "a year", "consumption over wealth"),
            ],
            Value =
            [
                new("g", Where(at.T < T * (1 - 1e-9), g, GT), "", "the factor of the value"),
                new("g_y", slope, "", "its slope in y"),
            ],
            Volatility = [new("Z", BBar * Sqrt(Max(y, 0)) * slope, "per root year", "the exposure of g to the shock B")],
        };
    }

    public override Tensor Objective(History path) => -Square(path.End[1] - GT);

    // About the loss without any hedge.
    public override Tensor Unit(History path) =>
        Square(AtMeanVolatility(0)) * (Square(Slope / Reversion * BBar) * YBar * T + 1e-12);

    public override Tensor[] Realised(History path) => [(path.Records[0] + GT - path.End[1]) / path.Records[1] - 1];

    public override (string Name, double Value)[] Results(Findings found) =>
    [
        .. new[] { "g", "g_y", "pi", "c_over_x" }.Select(name => (name, found.AtStart(name))),
        ("loss", -found.Mean("objective")),
    ];

    // A path gives one equation in all the weights, and its opposite nearly the same one.
    public override ControlRecipe Recipe(Preset preset) => preset == Preset.Paper
        ? ControlRecipe.For(preset) with { Hidden = [120, 120], Knots = 24, Adam = (0.01, 512), Paths = 1024, Lane = 512 }
        : new()
        {
            Hidden = [], Knots = 24, ValueKnots = Steps, Antithetic = false, Paths = preset == Preset.Quick ? 1024 : 2048,
            Lane = preset == Preset.Quick ? 512 : 1024, Sweeps = [2], Enough = preset == Preset.Quick ? 1e-6 : 2e-8,
            FreshPaths = 2048,
        };

    private Tensor AtMeanVolatility(Tensor t) => Flow(GT, Kappa * YBar / Reversion, Min(t - T, 0));

    // g after some time with y held fixed. Its q-th power, or at ψ = 1 its logarithm, follows a linear equation.
    private Tensor Flow(Tensor g, Tensor y, Tensor time)
    {
        Tensor m = (1 - Gamma) / K * R + Slope * y;
        Tensor Linear(Tensor start, Tensor rate, Tensor source) =>
            start + (source + rate * start) * time * Exp(rate * time / 2) * SinhOver(rate * time / 2);
        if (Psi == 1) return Exp(Linear(Log(g), Delta, -m - Delta * (1 - Gamma) * (Log(Delta) - 1) / K));
        if (GT == 0) return Linear(g, Delta * Psi - m, -Pow(Delta, Psi));
        return Pow(Linear(Pow(g, Q), Delta * Psi - Q * m, -Pow(Delta, Psi)), 1 / Q);
    }

    private static Tensor SinhOver(Tensor x) => Sinh(Abs(x) + 1e-5) / (Abs(x) + 1e-5);

    private Tensor Mean(Tensor y, Tensor rate, double time) =>
        y * Exp(-rate * time) + Kappa * YBar / rate * (1 - Exp(-rate * time));

    private Tensor Variance(Tensor y, Tensor rate, double time) =>
        BBar * BBar / rate * (1 - Exp(-rate * time))
        * (y * Exp(-rate * time) + Kappa * YBar / rate * (1 - Exp(-rate * time)) / 2);
}
