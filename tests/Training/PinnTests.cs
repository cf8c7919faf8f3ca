using Ergodic.Export;
using Ergodic.Models;
using Ergodic.Runtime;
using Ergodic.Training;

namespace Ergodic.Tests;

public sealed class PinnTests : IDisposable
{
    private readonly Scratch scratch = new();

    // Reflected gives its motion and its boundaries by position, and the other models here give theirs by name.
    [Fact]
    public void SoftConditions_AreMet_WhateverTheirUnits()
    {
        double[] x = [0, 0.3, 0.8, 1];
        double[] exact = [.. x.Select(at => Reflected.Value(at, 0.1, 0.4, 0.5))];
        using Bundle bundle = Solving.Judge(new Reflected(), scratch, solved =>
            [Measurement.Absolute("v", solved.Evaluate(new(("x", x))).Table["v"].Zip(exact), 1e-4)]);
        Assert.Equal(Reflected.Mean(0.1, 0.4), bundle.Results["x_mean"].Value, 1e-6);
    }

    [Theory]
    [InlineData("missing motion", "gives no motion for debt")]
    [InlineData("unlisted motion", "gives a motion for stock, but lists only cash, debt")]
    [InlineData("unlisted number", "price is used, but is not listed among the model's Scalars")]
    [InlineData("unlisted boundary", "gives a boundary for stock, but lists only cash, debt")]
    public void Mistake_InAName_IsRefusedBeforeTraining(string mistake, string message)
    {
        TrainingOptions options = new(scratch["no"]) { Iterated = (_, _) => Assert.Fail("It began to train.") };
        InputException refusal = Assert.Throws<InputException>(() => Trainer.Train(new Mistaken(mistake), options));
        Assert.Contains(message, refusal.Message);
    }

    [Fact]
    public void Homotopy_IsANumber_EvenWithoutSoftIterations() =>
        Assert.True(Trainer.Train(new Shifted(), new(scratch["shifted"])).Certificate.Certified);

    [Fact]
    public void Brusan_MatchesTheReference_AndItsSimulationTheDensity()
    {
        using Bundle bundle = Solving.Judge(new Brusan(), scratch, x => PinnAccuracy.Brusan(x));
        Assert.True(PinnAccuracy.Simulated(bundle, new() { Economies = 256, Years = 60, BurnIn = 10 }).Passed);
        Assert.Empty(bundle.Simulate(scratch["run"], new() { Years = 2, Every = 0.01 }).Warnings);
        Assert.Contains("eta_over_eta_star outside", bundle.Evaluate(new(("eta", [0.5]))).Warnings[0]);
    }

    [Fact]
    public void Brusan_OnTheFalseBranch_FailsItsCertificate()
    {
        TrainingResult result = Trainer.Train(new Misled(), new(scratch["false"]) { Preset = Preset.Quick });
        Assert.InRange(result.Manifest.Results["eta_star"].Value / PinnAccuracy.BrusanResults["eta_star"], 0.7, 0.98);
        Assert.False(result.Certificate.Checks.Single(check => check.Name == "q_rises").Passed);
    }

    [Fact]
    public void Banks_MatchTheReference_AndTheirPanelTheForwardEquation()
    {
        // The quick budget is too small for these limits, and saves only a few seconds.
        using Bundle bundle = Solving.Judge(new Banks(), scratch, x => PinnAccuracy.Banks(x), preset: Preset.Default);
        SimulationSettings longRun = new() { Economies = 16, Agents = 200, Years = 100, Every = 20, BurnIn = 50 };
        Assert.True(PinnAccuracy.Simulated(bundle, longRun).Passed);

        // Banks that start deep in the exit region are all replaced, by entrants.
        Table doomed = new(("e", [0.05, 0.3]), ("z", [9, 1]));
        SimulationSettings settings = new() { Agents = 700, Years = 0.25, Every = 0.25, Start = doomed };
        bundle.Simulate(scratch["run"], settings);
        double[] Column(string name, string run = "run") => [.. Folders.Column(scratch[$"{run}/panel"], name)];
        Assert.Equal([0.05, 0.3], Column("e")[..700].Distinct().Order());
        Assert.All(Column("exits")[700..], exits => Assert.Equal(1, exits));
        Assert.All(Column("e")[700..], e => Assert.InRange(e, 0.1, 0.15));
        bundle.Simulate(scratch["fewer"], settings with { Agents = 100, Threads = 1 });
        Assert.Equal(Column("z")[700..800], Column("z", "fewer")[100..]);
        Assert.Throws<InputException>(() => bundle.Respond());
    }

    [Fact]
    public void Estimation_FindsTheParameters_FromEveryStart_AndRecordsThem()
    {
        TrainingResult result =
            Trainer.Train(new Reflected { Mu = 1.2, R = 0.7 }, Estimating("mu,r", Attainable, 3, Search.Bayes));
        Assert.True(result.Certificate.Certified);
        Assert.Equal(0.2, result.Manifest.Parameters["mu"].Value, 1e-4);
        Assert.Equal(0.4, result.Manifest.Parameters["r"].Value, 1e-3);

        // The user's own start has no equilibrium.
        double[] found = Solving.Log(result.Folder, "mu", BundleFiles.Trials);
        Assert.Equal([double.NaN, 0.2, 0.2, 0.2], found.Select(mu => Math.Round(mu, 3)));
        Assert.Equal(1.2, Solving.Log(result.Folder, "start_mu", BundleFiles.Trials)[0]);
        Assert.Equal(found[^1], Solving.Log(result.Folder, "mu")[^1]);
    }

    [Fact]
    public void Estimation_Resumes() =>
        Solving.AssertResumes(new Reflected(), Estimating("mu,r", Attainable), after: 4);

    [Theory]
    [InlineData("mu", "x_mean,0.7", "No parameters were found that attain the targets")]
    [InlineData("mu,sigma", "x_mean,0.3997\nx_cv,0.6949", "do not identify mu and sigma")]
    public void Estimation_WithoutOneAnswer_IsNotCertified(string names, string targets, string message)
    {
        TrainingResult result = Trainer.Train(new Reflected(), Estimating(names, targets));
        Assert.False(result.Certificate.Certified);
        Assert.Contains(message, result.Diagnosis);
    }

    [Theory]
    [InlineData("mu,r", "x_mean,0.4", "fewer moments than parameters")]
    [InlineData("mu", "x_maen,0.4", "unknown moment 'x_maen'. Did you mean 'x_mean'?")]
    [InlineData("nu", "x_mean,0.4", "no parameter 'nu'")]
    [InlineData("mu,mu", "x_mean,0.4", "each once")]
    public void Estimation_WithBadInput_SaysWhich(string names, string targets, string message)
    {
        TrainingOptions options = Estimating(names, targets);
        Assert.Contains(message, Assert.Throws<InputException>(() => Trainer.Train(new Reflected(), options)).Message);
    }

    [Theory]
    [InlineData("brusan", "a=0.14")]
    [InlineData("brusan", "rho=0.05")]
    [InlineData("banks", "c_e=0.05")]
    [InlineData("banks", "beta=0.005")]
    public void ParametersWithoutEquilibrium_AreRefused(string name, string setting)
    {
        Model model = (name == "banks" ? new Banks() : (Model)new Brusan()).With([Setting.Parse(setting)]);
        Assert.StartsWith("There is no equilibrium", Assert.Throws<InputException>(model.Validate).Message);
    }

    [Fact]
    public void BayesianSearch_GoesWhereScoresAreLow()
    {
        static double Score(double[] x) => Math.Pow(x[0] - 0.8, 2) + Math.Pow(x[1] - 0.3, 2);
        List<(double[], double)> tried = [];
        for (int trial = 0; trial < 16; trial++)
        {
            RandomKey key = new RandomKey(1, Purpose.Training)[trial];
            double[] next = StartSearch.Proposals(2, trial < 5 ? [] : tried, key).First();
            tried.Add((next, Score(next)));
        }

        // Sixteen random points come this near one time in twenty.
        Assert.InRange(tried.Min(x => x.Item2), 0, 1e-3);
    }

    public void Dispose() => scratch.Dispose();

    private static string Attainable => $"x_mean,{Reflected.Mean(0.2, 0.4)}\nv_0,{Reflected.Value(0, 0.2, 0.4, 0.4)}";

    private TrainingOptions Estimating(string names, string targets, int starts = 1, Search search = Search.Random)
    {
        File.WriteAllText(scratch["targets.csv"], $"moment,value\n{targets}\n");
        EstimationOptions estimation = new(names.Split(','), scratch["targets.csv"], starts, search);
        return new(scratch["estimated"]) { Estimation = estimation };
    }

    // v = x + the homotopy parameter, with a recipe that goes from Adam straight to the exact equation.
    private sealed record Shifted : PinnModel
    {
        private static readonly State X = new("x", "", "", Low: -1, High: 1, Default: 0);

        public override IReadOnlyList<State> States => [X];

        public override PinnRecipe Recipe(Preset preset) => new() { Hidden = [4], Points = 40, SoftIterations = 0 };

        public override Local Equations(Trial trial, Tensor[] x)
        {
            Tensor position = States.Read(x)[X];
            Tensor v = trial.Network("v", position);
            return new()
            {
                [X] = new(Drift: 0, Volatility: 1),
                Equations = [new("line", v - position - trial.Homotopy, Limit: 1e-3)],
                Value = [new("v", v, "", "the value")],
            };
        }
    }

    // A model of two states that makes one mistake with a variable's name.
    private sealed record Mistaken(string Mistake) : PinnModel
    {
        private static readonly State Cash = new("cash", "", "", Low: 0, High: 1, Default: 0.5);
        private static readonly State Debt = Cash with { Name = "debt" }, Stock = Cash with { Name = "stock" };
        private static readonly UnknownNumber Level = new("level", Guess: 1), Price = new("price", Guess: 1);

        public override IReadOnlyList<State> States => [Cash, Debt];

        public override IReadOnlyList<(string Name, double Guess)> Scalars => [Level];

        public override Local Equations(Trial trial, Tensor[] x)
        {
            Tensor v = trial.Network("v", x) - trial[Mistake == "unlisted number" ? Price : Level];
            State wall = Mistake == "unlisted boundary" ? Stock : Debt;
            Forward motion = new(Drift: 0, Volatility: 1);
            Local local = new()
            {
                [Cash] = motion,
                Equations = [new("inside", v, Limit: 1e-3), new("wall", v, Limit: 1e-3) { Boundary = (wall, 0) }],
            };
            return Mistake switch
            {
                "missing motion" => local,
                "unlisted motion" => new() { [Cash] = motion, [Debt] = motion, [Stock] = motion },
                _ => new() { [Cash] = motion, [Debt] = motion, Equations = local.Equations },
            };
        }
    }

    // Brusan, pulled to a high price near η = 0, and with nothing in training to say that q must rise.
    private sealed record Misled : Brusan
    {
        public override PinnRecipe Recipe(Preset preset) =>
            base.Recipe(preset) with { Attempts = 1, ExactIterations = 3, Points = 200 };

        protected override Restriction[] Conditions(Trial trial, Terms at) =>
            [.. base.Conditions(trial, at).Select(x => x.Name switch
            {
                "q_rises" => x with { Weight = 0 },
                "towards_q_low" => x with { Residual = trial.Homotopy * Tensor.Log(at.Q / 1.1) },
                _ => x,
            })];
    }
}
