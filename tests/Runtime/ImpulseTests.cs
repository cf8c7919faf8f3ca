using Ergodic.Models;
using Ergodic.Runtime;
using Ergodic.Training;
using MathNet.Numerics;

namespace Ergodic.Tests;

/// <summary>Responses at barriers, to whole shocks, to jumps, and from stationary starts.</summary>
public sealed class ImpulseTests
{
    private static Bundle Brusan => Bundle.Open(Repository.Solved("brusan"));

    [Fact]
    public void OnABarrier_OnlyTheShockThatLeavesItCounts()
    {
        using Bundle bundle = Brusan;
        ImpulseResponse Respond(double? size) => bundle.Respond(new() { Size = size, Paths = 15, Years = 0.25 });
        ImpulseResponse small = Respond(null);
        Assert.Equal(0.0159, small["eta"]["mean"][0], 1e-4);
        Assert.Equal(0, small["eta"]["mean"][1]);
        Assert.Contains("eta starts on a barrier, which stops a positive shock", Assert.Single(small.Warnings));
        Assert.Equal(-0.022, Respond(-1)["eta"]["mean"][0], 5e-4);
        Assert.Equal(0, Respond(1)["eta"]["mean"][0], 1e-6);
    }

    [Fact]
    public void TwinsThatHaveMetTheBarrier_StayTogether()
    {
        using Bundle bundle = Brusan;
        Dictionary<string, double> start = new() { ["eta"] = 0.3 };
        Table eta = bundle.Respond(new() { Paths = 7, Years = 10, Set = start })["eta"];
        Assert.All([.. eta["no_shocks"], .. eta["p5"]], response => Assert.True(response >= 0));
        Assert.Equal(0, eta["no_shocks"][^1]);
    }

    // The derivative is 1 until the motion first meets the barrier. Counting only the steps' ends would give 0.68.
    [Fact]
    public void ReflectedBrownianMotion_RespondsByItsChanceOfNotHavingMetTheBarrier()
    {
        using Bundle bundle = Solving.Untrained(new Reflected());
        Table x = bundle.Respond(new() { Paths = 4000, Years = 1, Dt = 0.25 })["x"];
        Assert.Equal(SpecialFunctions.Erf(0.7 / Math.Sqrt(2)), x["mean"][^1], 3 * x["se"][^1]);
        Assert.Equal([0, 1], [x["p5"][^1], x["p95"][^1]], (a, b) => Math.Abs(a - b) < 1e-9);
    }

    [Fact]
    public void BurnIn_DrawsTheStarts_AndAShortOneIsNamed()
    {
        // A shock of -1 moves a start x by min(x, 1), and the stationary x is uniform from 0 to 10.
        using Bundle bundle = Solving.Untrained(new Reflected());
        ImpulseResponse Respond(double years) =>
            bundle.Respond(new() { Size = -1, BurnIn = years, Paths = 500, Years = 0, Dt = 0.25 });
        ImpulseResponse stationary = Respond(200);
        Assert.Equal(-0.95, stationary["x"]["mean"][0], 3 * stationary["x"]["se"][0]);
        Assert.DoesNotContain("not yet stationary", string.Concat(stationary.Warnings));
        Assert.Contains("not yet stationary", string.Concat(Respond(4).Warnings));
    }

    [Fact]
    public void WholeShock_CompoundsAsTheVolatilityMoves()
    {
        using Bundle bundle = Bundle.Open(Repository.SolvedKrusell);
        double impact = bundle.Respond(new() { Size = -2, Paths = 2, Years = 0 })["K"]["mean"][0];
        Assert.Equal(Math.Exp(-2 * 0.023) - 1, impact / bundle.Results["K"].Value, 1e-4);
    }

    [Fact]
    public void Jump_DecaysAtTheRateOfReversion()
    {
        using Bundle bundle = Solving.Untrained(new Dividend());
        Table g = bundle.Respond(new() { Shock = "N", Paths = 2, Years = 2 })["g"];
        Assert.Equal(
            [-0.02, -0.02 * Math.Exp(-0.3 * 2)], [g["mean"][0], g["mean"][^1]], (a, b) => Math.Abs(a - b) < 1e-5);
        Assert.Contains("Leave out --size",
            Assert.Throws<InputException>(() => bundle.Respond(new() { Shock = "N", Size = 1 })).Message);

        using Bundle calm = Bundle.Open(Repository.Solved("dividend-range"));
        Assert.Contains(
            "cannot happen", Assert.Throws<InputException>(() => calm.Respond(new() { Shock = "N" })).Message);
    }

    [Fact]
    public void ChangeOfRegime_LastsUntilEitherTwinSwitches()
    {
        using Bundle bundle = Solving.Untrained(new Otc());
        ImpulseResponse response = bundle.Respond(new() { Paths = 200, Years = 0.04, Every = 0.04 });
        Table regime = response["regime"];
        Assert.Equal(Math.Exp(-2 * 10 * 0.04), regime["mean"][^1], 3 * regime["se"][^1]);
        Assert.Equal([1, 0], [regime["no_shocks"][^1], regime["p5"][^1]]);
        Assert.True(response["mean_type"]["mean"][^1] > 5 * response["mean_type"]["se"][^1]);
    }

    // Next year's output is in proportion to exp(0.05 e).
    [Fact]
    public void InAModelWithPeriods_TheImpulseIsTheFirstPeriodsShock()
    {
        using Bundle bundle = Bundle.Open(Repository.Solved("growth-range"));
        IReadOnlyList<double> Respond(double? size) =>
            bundle.Respond(new() { Size = size, Paths = 2 })["Y_1"]["no_shocks"];
        Assert.Equal(0, Respond(null)[0]);
        Assert.Equal((Math.Exp(-2 * 0.05) - 1) / 0.05, Respond(-2)[1] / Respond(null)[1], 1e-6);
    }

    /// <summary>A Brownian motion between reflecting ends.</summary>
    private sealed record Reflected : PinnModel
    {
        public override IReadOnlyList<State> States => [new("x", "", "position", Low: 0, High: 10, Default: 0.7)];

        public override Local Equations(Trial trial, Export.Tensor[] x)
        {
            Export.Tensor v = trial.Network("v", x[0]);
            return new([new(Drift: 0, Volatility: 1)], [new("zero", v, Limit: 1e-3, "v is 0")])
            {
                Value = [new("V", v, "", "a function of no account")],
            };
        }
    }
}
