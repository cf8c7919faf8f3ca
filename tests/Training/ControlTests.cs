using Ergodic.Export;
using Ergodic.Models;
using Ergodic.Runtime;
using Ergodic.Training;
using TorchSharp;

namespace Ergodic.Tests;

public sealed class ControlTests : IDisposable
{
    private static readonly Dsice Calm = new() { Varrho = 0, Varsigma = 0 };

    private readonly Scratch scratch = new();

    public enum Mistake { None, NoNextState, UnlistedState, NoReward, UnlistedOutput, UnlistedShock, WrongControls }

    [Fact]
    public void Hjb_ReachesItsFloor()
    {
        using Bundle bundle = Solving.Judge(new Hjb { Steps = 5 }, scratch, x => ControlAccuracy.Hjb(x, "steps5"));
        Table at = bundle.Evaluate(new(("t", [0.6]), ("x_1", [11]))).Table;
        Assert.Equal(1, at["Z_1"][0] / (2 * Math.Sqrt(2) * 11 / (1 + 121 + 80)), 0.1);
    }

    [Fact]
    public void Heston_MatchesTheReference_InTheInverseModelAtUnitElasticity()
    {
        Heston model = new() { Psi = 1, Inverse = true, Steps = 40 };
        Solving.Judge(model, scratch, x => ControlAccuracy.Heston(x, "psi1").Take(4)).Dispose();
    }

    [Fact]
    public void Growth_MatchesTheClosedForm_WithOtherSectors_AndSimulatesOnlyItsHorizon()
    {
        Growth model = new()
        {
            T = 4, Theta = [0.3, 0.5], Y0 = [2], A = [0.2, 0.3, 0, 0.6], ShockMean = [0.1, -0.2], Beta = 0.9,
        };
        using Bundle bundle = Solving.Judge(model, scratch, ControlAccuracy.LongPlosser);
        double[] objective = Solving.Log(scratch["growth"], "objective");
        Assert.Equal(objective.Order(), objective);
        Assert.Equal([0, 1, 2, 3], bundle.Simulate(scratch["run"]).ReadAggregates()["t"]);
        SimulationSettings[] refused = [new() { Years = 5 }, new() { BurnIn = 1 }, new() { Dt = 0.5 }];
        foreach (SimulationSettings wrong in refused)
            Assert.Contains("lasts 4 years", Refusal(() => bundle.Simulate(scratch["run"], wrong)));
        Assert.Contains("theta has 2 entries", Refusal(new Growth { Theta = [1, 2] }.Validate));
    }

    [Fact]
    public void Growth_WithCurvature_MatchesANonlinearProgramme() =>
        Solving.Judge(new Growth { T = 5, Tau = [2], Tau0 = 2, ShockSd = [0] }, scratch, x => ControlAccuracy.Growth(x))
            .Dispose();

    [Fact]
    public void Growth_WithShocksAndCurvature_MatchesBackwardInduction()
    {
        Growth model = new()
        {
            T = 8, Theta = [0.9], A = [0.4], Y0 = [1], Tau = [3], Tau0 = 3, Depreciation = [0.5], ShockSd = [0.3],
        };
        Solving.Judge(model, scratch, x => ControlAccuracy.RiskyGrowth(x, "one"), certifies: false).Dispose();
    }

    [Fact]
    public void Dsice_WithoutShocks_MatchesTheReference() => Solving.Judge(
        Calm with { Horizon = 200, K0 = 100, Alpha1 = 0.012, Delta = 0.08 }, scratch,
        x => ControlAccuracy.Dice(x, "short")).Dispose();

    [Fact]
    public void Tipping_WithoutHazard_IsTheModelWithoutIt()
    {
        Dsice plain = new() { Horizon = 40 };
        (double value, double derivative) = Evaluated(plain, 64);
        Assert.Equal((value, derivative), Evaluated(plain with { Tipping = true, Hazard = 0 }, 64));
        Assert.True(Evaluated(plain with { Tipping = true, Hazard = 0.1 }, 64).Value < value - 100);
    }

    [Fact]
    public void Tipping_HasTheGradientThatDifferencesOfTrueSimulationsGive()
    {
        // With no other damage, abatement pays only by putting the jump off, which a pathwise derivative cannot see.
        Dsice model = Calm with
        {
            Horizon = 25,
            Tipping = true,
            Hazard = 0.05,
            Threshold = 0,
            Damage = 0.45,
            Pi2 = 0,
            Xi1 = 0.1,
            Sigma0 = 2,
            Backstop = 1e-6,
        };
        double difference = (Simulated(0.2) - Simulated(-0.2)) / 0.4;
        Assert.InRange(difference, 100, double.MaxValue);
        Assert.Equal(1, Evaluated(model, 8192).Derivative / difference, 0.2);

        double Simulated(double shift)
        {
            using var scope = torch.NewDisposeScope();
            ControlRecipe recipe = Level with { FitPaths = 64 };
            using Rollouts rollouts = new(new(model, recipe), recipe, Solving.Context());
            Decisions decisions = Shifted(rollouts, shift);
            using Bundle bundle = Draft(rollouts, decisions, ValueRegression.Fit(rollouts, decisions, default));
            var means = FreshPaths.Measure(bundle, 4096, new(5, Purpose.Certificate), variates: false, new(2));
            return means["objective"][0].Mean;
        }
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ObjectiveThatIsNotSeparable_IsSolved_APeriodAtATime(bool withAdam)
    {
        TrainingResult result = Trainer.Train(new Cautious { WithAdam = withAdam }, new(scratch["cautious"]));
        using Bundle bundle = Bundle.Open(result.Folder);
        double exact = -Math.Exp(-(0.04 + 0.16 + 0.36) / 2);
        Assert.Equal(exact, bundle.Results["value"].Value, 4 * bundle.Results["value_se"].Value + 1e-3);
        Table at = bundle.Evaluate(new(("t", [0, 1, 2]))).Table;
        Assert.True(Measurement.Absolute("stake", at["stake"].Zip([0.2, 0.4, 0.6]), 0.04).Passed);
        double[] objective = Solving.Log(result.Folder, "objective");
        Assert.Equal(objective.Order(), objective);
    }

    [Fact]
    public void RareDisaster_IsNeverCertified()
    {
        Cautious model = new() { Disaster = 1e9 };
        var failure = Assert.Throws<SolutionException>(() => Trainer.Train(model, new(scratch["no"])));
        Assert.Contains("fails on rare paths", failure.Message);

        // The certificate's own paths, with a value network that is right on all the others.
        using var scope = torch.NewDisposeScope();
        using Rollouts rollouts = new(new(model, Level), Level, Solving.Context());
        using Rollouts calm = new(new(new Cautious(), Level), Level, Solving.Context());
        ValueFit fit = ValueRegression.Fit(calm, Shifted(calm, 0), default);
        bool Passes(Rollouts own)
        {
            using Bundle bundle = Draft(own, Shifted(own, 0), fit);
            return bundle.Verify().Checks.Single(check => check.Name == "value_fit").Passed;
        }
        Assert.Equal((true, false), (Passes(calm), Passes(rollouts)));
    }

    [Fact]
    public void Training_Resumes() =>
        Solving.AssertResumes(new Hjb { D = 400, Steps = 2 }, new(scratch["hjb"]) { Preset = Preset.Quick }, after: 4);

    [Theory]
    [InlineData(Mistake.NoNextState, "gives no next value for debt")]
    [InlineData(Mistake.UnlistedState, "gives a next value for savings, but lists only wealth, debt")]
    [InlineData(Mistake.NoReward, "gives no Reward")]
    [InlineData(Mistake.UnlistedOutput, "leisure is used, but is not listed among the model's PolicyOutputs")]
    [InlineData(Mistake.UnlistedShock, "inflation is used, but is not listed among the model's Shocks")]
    [InlineData(Mistake.WrongControls, "spending, loans make 3 numbers, but their network gives 2")]
    public void MistakeByName_IsRefusedBeforeTraining_WithTheVariablesName(Mistake mistake, string message)
    {
        TrainingOptions options = new(scratch["no"]) { Iterated = (_, _) => Assert.Fail("It began to train.") };
        Assert.Contains(message, Refusal(() => Trainer.Train(new Borrower(mistake), options)));
    }

    [Fact]
    public void NextStatesByName_MayComeInAnyOrder()
    {
        using var scope = torch.NewDisposeScope();
        using Rollouts rollouts = new(new(new Borrower(Mistake.None), Level), Level, Solving.Context());
        Trajectories paths = rollouts.Simulate(rollouts.Sampler.Draw(default, 0, paths: 1), Shifted(rollouts, 0.25));

        // Two periods of spending 0.25, and of 10% interest on a debt of 3.
        Named<torch.Tensor> last = rollouts.Expressions.Model.States.Read(paths.End.States);
        Assert.Equal(0.5, last[Borrower.Wealth].ToDouble(), 1e-12);
        Assert.Equal(3.63, last[Borrower.Debt].ToDouble(), 1e-12);
    }

    public void Dispose() => scratch.Dispose();

    private static string Refusal(Action act) => Assert.Throws<InputException>(act).Message;

    private static Bundle Draft(Rollouts rollouts, Decisions decisions, ValueFit fit)
    {
        ControlExport export = new(rollouts.Expressions, decisions, fit);
        Solution solution = export.Solution(rollouts.Recipe, rollouts.Recipe.FreshPaths, rollouts.Context);
        return Solving.Draft(rollouts.Expressions.Model, solution);
    }

    // One set of weights for all periods, and no hidden layer: the first weight is then the level of the first output.
    private static ControlRecipe Level => new() { Hidden = [], Knots = 1, BatchSize = 4096, Antithetic = false };

    private static Decisions Shifted(Rollouts rollouts, double shift) =>
        new(KnotWeights: [[shift, .. new double[rollouts.Expressions.Policy.Size - 1]]], Chosen: [0]);

    private static (double Value, double Derivative) Evaluated(Dsice model, int paths)
    {
        using var scope = torch.NewDisposeScope();
        using Rollouts rollouts = new(new(model, Level), Level, Solving.Context());
        PathBatch[] sample = rollouts.Sampler.Sample(default, paths);
        PolicyEvaluation means = rollouts.Evaluate(sample, Shifted(rollouts, 0), new KnotBlock(0, 1));
        return (Math.Round(means.Objective, 6), Math.Round(means.Gradient[0], 6));
    }

    // A model written by name, with at most one mistake.
    private sealed record Borrower(Mistake Mistake) : ControlModel
    {
        public static readonly PathState Wealth = new("wealth", "", ""), Debt = new("debt", "", "");

        private static readonly PathState Savings = new("savings", "", "");
        private static readonly NetworkOutput Spending = new("spending", ""), Leisure = new("leisure", "");
        private static readonly NetworkOutput Loans = new("loans", "") { Length = 2 };
        private static readonly Shock Taste = "taste", Inflation = "inflation";

        public override IReadOnlyList<PathState> States => [Wealth, Debt];

        public override IReadOnlyList<Shock> Shocks => [Taste];

        public override IReadOnlyList<NetworkOutput> PolicyOutputs => [Spending, Loans];

        public override int Controls => Mistake == Mistake.WrongControls ? 2 : 3;

        public override int Periods => 2;

        public override Tensor[] Start(Tensor chosen, Tensor? draws) => States.From(new() { [Debt] = 3, [Wealth] = 1 });

        public override Tensor Features(Tensor t, Tensor[] x) => Tensor.Stack(States.Read(x)[Wealth]);

        public override Period Advance(Date at)
        {
            Tensor spending = at[Mistake == Mistake.UnlistedOutput ? Leisure : Spending];
            Tensor reward = spending * at[Mistake == Mistake.UnlistedShock ? Inflation : Taste];
            Tensor wealth = at[Wealth] - spending;
            Tensor debt = 1.1 * at[Debt] + at[Loans].Sum();
            return Mistake switch
            {
                Mistake.NoNextState => new() { [Wealth] = wealth, Reward = reward },
                Mistake.UnlistedState => new() { [Debt] = debt, [Wealth] = wealth, [Savings] = 0, Reward = reward },
                Mistake.NoReward => new() { [Debt] = debt, [Wealth] = wealth },
                _ => new() { [Debt] = debt, [Wealth] = wealth, Reward = reward },
            };
        }
    }

    // Exponential utility of the winnings from three bets, which is a product over periods. The best stake is the
    // bet's mean. It reaches its variables by position, as users' older files do, so that that form stays tested.
    private sealed record Cautious : ControlModel
    {
        /// <summary>With Adam the policy also sees no state, which the best one does not need.</summary>
        public bool WithAdam { get; init; }

        /// <summary>What is lost, whatever the stakes, on about one path in 300.</summary>
        public double Disaster { get; init; }

        public override string Name => "cautious";

        public override string Description => "Three bets";

        public override IReadOnlyList<PathState> States => [new("luck", "", "the sum of the shocks so far")];

        public override int Periods => 3;

        public override int Controls => 1;

        public override ControlLimits Limits => new(Gain: 5e-3, FirstOrder: 0.1, Value: 0.05);

        public override Tensor[] Start(Tensor chosen, Tensor? draws) => [0];

        public override Tensor Features(Tensor t, Tensor[] x) => Tensor.Stack(WithAdam ? t / 3 : x[0]);

        public override Period Advance(Date at) =>
            new([at.X[0] + at.Shocks[0]], at.Output[0] * (0.2 * (at.T + 1) + at.Shocks[0]))
            {
                Policy = [new("stake", at.Output[0], "", "the stake")],
            };

        public override Tensor Objective(History path) =>
            -Tensor.Exp(-path.Rewards.Sum()) - Disaster * Tensor.Indicator(path.End[0] > 4.7);

        public override Tensor[] Realised(History path) => [Objective(path).Broadcast([Periods])];

        public override ControlRecipe Recipe(Preset preset) => new()
        {
            Hidden = [], Paths = 16384, Lane = 8192, Sweeps = [3, 3], JointUpdates = 0, Steps = WithAdam ? 40 : 8,
            Adam = WithAdam ? (0.02, 4096) : null,
        };
    }
}
