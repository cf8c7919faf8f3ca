using Ergodic.Examples;
using Ergodic.Export;
using Ergodic.Models;
using Ergodic.Runtime;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Tests;

/// <summary>Errors that leave the residuals small. Each must be mended, or refused with a remedy that works.</summary>
public sealed class CertificateTests : IDisposable
{
    private readonly Scratch scratch = new();

    // The closed form of Wachter (2013): u is affine in the intensity, with the smaller root of a quadratic as slope.
    [Fact]
    public void Utility_ThatDependsOnStatesBeyondItsRange_IsRight()
    {
        Disasters model = new(Loss: -0.365, High: 0.15);
        using Bundle bundle = Bundle.Open(Train(model).Folder);
        Table at = bundle.Evaluate(new(("lam", [0.001, 0.035, 0.09]))).Table;
        Assert.All(at["lam"].Zip(at["u"]), x => Assert.Equal(model.Exact(x.First), x.Second, 1e-3));
    }

    [Fact]
    public void Bubble_IsRefused_ThoughItSolvesTheEquation()
    {
        TrainingResult result = Train(new Tree(Rho: -0.05, Guess: -30), Preset.Quick);
        Assert.True(result.Certificate.Checks.Single(check => check.Name == "ratio_rms").Passed);
        Assert.False(result.Certificate.Certified);
        Assert.Contains("bubble", result.Diagnosis);
    }

    // A price of risk only moves the mean of g. The references integrate lognormal strips under that drift.
    [Fact]
    public void Derivative_OfAnUnknownByItsState_IsNotZero()
    {
        using Bundle bundle = Bundle.Open(Train(new Tree(Risk: 0.4), Preset.Quick).Folder);
        Table at = bundle.Evaluate(new(("g", [-0.03, 0.02, 0.07]))).Table;
        Assert.Equal([24.062722, 20.819468, 18.040806], at["ratio"], (a, b) => Math.Abs(a / b - 1) < 1e-3);
    }

    [Fact]
    public void MissingBoundaryCondition_IsNamed_AndAddingItGivesTheRightValue()
    {
        TrainingResult result = Train(new Perpetuity(IsClosed: false));
        Assert.Equal(["determined"], result.Certificate.Checks.Where(x => !x.Passed).Select(x => x.Name));
        Assert.Contains("depends on x above", result.Diagnosis);

        using Bundle bundle = Bundle.Open(Train(new Perpetuity(IsClosed: true)).Folder);
        Assert.Equal(1 - 1 / Math.Cosh(0.5), bundle.Evaluate(new(("x", [0.5]))).Table["v"][0], 1e-3);
    }

    [Fact]
    public void State_NamedAsASimulationsDates_IsRefusedBeforeTraining()
    {
        TrainingOptions options = new(scratch["no"]) { Iterated = (_, _) => Assert.Fail("It began to train.") };
        var refusal = Assert.Throws<InputException>(() => Trainer.Train(new Perpetuity(true, "t"), options));
        Assert.Contains("would be named t.", refusal.Message);
    }

    [Fact]
    public void CoarseGrid_IsRefused_AndItsRemedyGivesTheRightCapital()
    {
        Regridded even = new(Grid.Around(50, width: 100, lowest: 0, highest: 100, count: 40));
        var refusal = Assert.Throws<SolutionException>(() => Solving.Untrained(even));
        Assert.Matches("The grid of a is too coarse.*Grid.AboveLimit", refusal.Message);

        using Bundle bundle = Solving.Untrained(new Regridded(Grid.AboveLimit(0, unit: 1, highest: 100, count: 40)));
        Assert.Equal(6.8287, bundle.Manifest.Results["K"].Entries[0], 2e-2);
    }

    [Fact]
    public void GridTop_ThatHoldsAgentsBack_FailsTheCertificate()
    {
        using Bundle bundle = Solving.Untrained(new Regridded(Grid.AboveLimit(0, unit: 1, highest: 20, count: 30)));
        Assert.False(bundle.Verify().Checks.Single(check => check.Name == "mass_at_top").Passed);
    }

    // Its agents pile up at three points, where cubic transport would leave large negative masses.
    [Fact]
    public void Masses_ThatPileUp_StayPositive()
    {
        using Bundle bundle = Solving.Untrained(new LinearEconomy());
        Assert.All(bundle.Manifest.DefaultState["distribution"].Entries, mass => Assert.True(mass > -1e-6));
        Assert.Equal(4, bundle.Manifest.Results["K"].Entries[0], 1e-6);
    }

    [Fact]
    public void State_ThatTrainingMetOnlyAtOtherDates_IsWarnedOf()
    {
        using Bundle bundle = Solving.Untrained(new Saver());
        Assert.Empty(bundle.Evaluate(new(("t", [30]), ("m", [2.5]))).Warnings);
        Assert.Contains("features_at_this_date", bundle.Evaluate(new(("t", [0]), ("m", [2.5]))).Warnings.Single());
    }

    [Theory]
    [InlineData(typeof(Banks))]
    [InlineData(typeof(Brusan))]
    [InlineData(typeof(Heston))]
    public void EveryPreset_HasTheDefaultsLimits(Type type)
    {
        (string Name, double Limit)[] Limits(Preset preset)
        {
            using var scope = TorchSharp.torch.NewDisposeScope();
            using ISolver solver = ((Model)Activator.CreateInstance(type)).CreateSolver(Solving.Context(preset));
            solver.Begin();
            return [.. solver.Sketch().Checks.Select(rule => (rule.Name, rule.Limit))];
        }
        (string Name, double Limit)[] usual = Limits(Preset.Default);
        Assert.Equal(usual, Limits(Preset.Quick));
        Assert.Subset(Limits(Preset.Paper).ToHashSet(), usual.ToHashSet());
    }

    public void Dispose() => scratch.Dispose();

    private TrainingResult Train(Model model, Preset preset = Preset.Default) =>
        Trainer.Train(model, new(scratch["bundle"]) { Preset = preset });

    private sealed record Tree(double Rho = 0.04, double Guess = 16, double Risk = 0) : FbsdeModel
    {
        private static readonly State Growth = new("g", "", "", Low: -0.04, High: 0.08, Default: 0.02);

        public override IReadOnlyList<State> States => [Growth];

        public override IReadOnlyList<Backward> Unknowns => [Ratio];

        private Backward Ratio => new("ratio", "", "", Guess, Scale: 3, ExposureScale: 0.5);

        public override Dynamics Equations(Point at)
        {
            Tensor g = at[Growth];
            Tensor premium = Risk * 0.01 * at[Ratio].Derivative(g);
            return new()
            {
                [Growth] = new(Drift: 0.3 * (0.02 - g), Volatility: 0.01),
                [Ratio] = new(1 - (Rho + g) * at[Ratio] - premium, ErrorUnit: 1, "", Limit: 1e-4),
            };
        }
    }

    private sealed record Disasters(double Loss, double High) : FbsdeModel
    {
        private const double Rho = 0.012, Kappa = 0.08, Nu = 0.067, Mean = 0.0355, Growth = 0.0246, Gamma = 3;

        private static readonly Backward U = new("u", "", "", Guess: 0, Scale: 0.5, ExposureScale: 0.1);

        public override IReadOnlyList<State> States => [Intensity];

        public override IReadOnlyList<Backward> Unknowns => [U];

        private State Intensity => new("lam", "", "", Low: 0, High, Default: Mean);

        public double Exact(double lam)
        {
            const double Curvature = (1 - Gamma) * Nu * Nu;
            double slope = (Rho + Kappa - Math.Sqrt(Math.Pow(Rho + Kappa, 2) - 2 * Curvature * Loss)) / Curvature;
            return (Growth + Kappa * Mean * slope) / Rho + slope * lam;
        }

        public override Dynamics Equations(Point at)
        {
            Tensor lam = at[Intensity];
            Tensor driver = Growth - Rho * at[U] + Loss * lam + (1 - Gamma) * Square(at.Z(U, "W")) / 2;
            return new()
            {
                [Intensity] = new(Kappa * (Mean - lam), Nu * Sqrt(Max(lam, 1e-12))),
                [U] = new(driver, ErrorUnit: 1 / Rho, "", Limit: 1e-4),
            };
        }
    }

    // v = 1 + v'', with v = 0 at the left end, and perhaps at the right.
    private sealed record Perpetuity(bool IsClosed, string StateName = "x") : PinnModel
    {
        public override IReadOnlyList<State> States => [X];

        private State X => new(StateName, "", "", Low: 0, High: 1, Default: 0.5);

        public override PinnRecipe Recipe(Preset preset) => new() { Hidden = [8], Points = 40, Steps = 15 };

        public override Local Equations(Trial trial, Tensor[] x)
        {
            Tensor v = trial.Network("v", 4 * x[0] - 2);
            Restriction[] all =
            [
                new("hjb", v - 1 - v.Derivative(x[0]).Derivative(x[0]), Limit: 1e-4),
                new("left", v, Limit: 1e-4) { Boundary = (X, 0) },
                new("right", v, Limit: 1e-4) { Boundary = (X, 1) },
            ];
            return new()
            {
                [X] = new(Drift: 0, Volatility: Math.Sqrt(2)),
                Equations = IsClosed ? all : all[..^1],
                Value = [new("v", v, "", "")],
            };
        }
    }

    private sealed record Regridded(Grid Grid) : StandardHouseholdModel
    {
        private static readonly AiyagariEconomy Usual = new();

        public override Agents Agents => Usual.Agents with { Grid = Grid };

        public override IReadOnlyList<ScalarState> Scalars => Usual.Scalars;

        public override IReadOnlyList<Unknown> Unknowns => Usual.Unknowns;

        public override Guess Guess(Tensor state) => new()
        {
            Masses = ByType(0.5, 0.5) * WealthLaws.Gamma(Grid, shape: 2, mean: 6.5),
            [Unknowns[0]] = Log(ByType(0.8, 1.6) + 0.06 * state),
        };

        public override Equilibrium Equations(Economy at) => Usual.Equations(at);
    }
}
