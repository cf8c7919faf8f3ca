using Ergodic.Models;
using Ergodic.Runtime;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Tests;

/// <summary>
/// Huang's (2023) path loss and his network for Malliavin derivatives, on problems with known answers.
/// </summary>
public sealed class HuangFbsdeTests : IDisposable
{
    private readonly Scratch scratch = new();

    [Theory]
    [InlineData("[paths]\nsteps = 10\ndt = 0.2\niterations = 25", 1e-2)]
    [InlineData("newton_steps = 60\n[paths]\nsteps = 10\ndt = 0.2\niterations = 5\ntwo_point = true", 1e-4)]
    public void PathLoss_PricesTheDividendClaim_AloneOrWithAGaussNewtonFinish(string recipe, double limit)
    {
        using Bundle bundle = Solving.ByPaper(new Dividend(), scratch, $"hidden = [10, 10]\n{recipe}");
        Assert.All(ClosedFormAccuracy.Dividend(bundle, limit), error => Assert.True(error.Passed, $"{error}"));
    }

    [Fact]
    public void PathLoss_LearnsAPrice_FromTheBackwardEquationsAlone()
    {
        using Bundle bundle =
            Solving.ByPaper(new Bank(), scratch, "hidden = [8]\n[paths]\nsteps = 2\niterations = 25\nrate = 0.03");
        Table table = bundle.Evaluate(new(("x", [-0.8, 0, 0.8]))).Table;
        Assert.All(table["r"].Zip(table["x"]), pair => Assert.Equal(0.03 + 0.02 * pair.Second, pair.First, 5e-4));
    }

    [Fact]
    public void MalliavinNetwork_AgreesWithTheImpulseResponse()
    {
        const string Recipe =
            "[malliavin]\nstart = [0.5]\nyears = 2\nsteps = 20\nhidden = [8]\nupdates = 80\nrate = 0.03";
        TrainingOptions options =
            new(scratch["root"]) { Preset = Preset.Quick, Recipe = Solving.Recipe(scratch, Recipe) };
        string folder = Trainer.Train(new Square(), options).Folder;
        ResponseSettings start = new() { Paths = 2000, Set = new Dictionary<string, double> { ["x"] = 0.5 } };
        Assert.InRange(PaperAccuracy.Malliavin(folder, start, "y").Error, 0, 0.05);

        // DZ = 2 σ DX / (ρ + 2κ) spreads DY, so a network that gave nothing would leave its quantiles together.
        DataFile learned = DataFile.Read(Path.Combine(folder, BundleFiles.Malliavin));
        double spread = learned.Numbers("p60")[^1] - learned.Numbers("p40")[^1];
        Assert.Equal(1, spread / Square.SpreadOfDerivative(years: 2), 0.25);
    }

    [Theory]
    [InlineData("shock = 2", "must be from 1 to 1")]
    [InlineData("start = [0, 0]", "Give one for each of x")]
    [InlineData("start = [3]", "outside -1 to 1")]
    public void MalliavinNetwork_RefusesBadOptions_BeforeTraining(string option, string message)
    {
        TrainingOptions options = new(scratch["no"])
        {
            Recipe = Solving.Recipe(scratch, $"[malliavin]\n{option}"),
            Iterated = (_, _) => Assert.Fail("It began to train."),
        };
        Assert.Contains(message, Assert.Throws<InputException>(() => Trainer.Train(new Square(), options)).Message);
    }

    [Fact]
    public void EveryStage_Resumes()
    {
        const string Recipe =
            "backward_steps = 1\nnewton_steps = 1\nsamples = 100\nhidden = [4]\n"
            + "[paths]\nsteps = 2\niterations = 2\nupdates = 2";
        TrainingOptions options =
            new(scratch["bank"]) { Preset = Preset.Paper, Recipe = Solving.Recipe(scratch, Recipe) };
        Solving.AssertResumes(new Bank(), options, after: 1);
    }

    public void Dispose() => scratch.Dispose();

    // A deposit that pays 0.03 + 0.02 x is worth 1 only if that is the interest rate.
    private sealed record Bank : FbsdeModel
    {
        private static readonly State X = new("x", "", "", Low: -1, High: 1, Default: 0);
        private static readonly Backward Deposit = new("deposit", "", "", Guess: 1, Scale: 0.01, ExposureScale: 0.01);

        public override IReadOnlyList<State> States => [X];

        public override IReadOnlyList<Backward> Unknowns => [Deposit];

        public override Export.Tensor[] Ansatz(Point at, NetworkSet networks) => [1 + 1e-9 * at[X]];

        public override Dynamics Equations(Point at)
        {
            Export.Tensor r = at.Learned("r", closedForm: 0.03 + 0.02 * at[X], guess: 0.05, scale: 0.02);
            return new()
            {
                [X] = new(Drift: -at[X], Volatility: 0.2),
                [Deposit] = new(0.03 + 0.02 * at[X] - r * at[Deposit], ErrorUnit: 1, "error", Limit: 1e-4),
                Value = [new("r", r, "a year", "the interest rate")],
            };
        }
    }

    // The present value of the square of an Ornstein-Uhlenbeck process, which is x²/(ρ + 2κ) plus a constant.
    private sealed record Square : FbsdeModel
    {
        private const double Rho = 0.2, Kappa = 0.2, Sigma = 0.1;

        private static readonly State X = new("x", "", "", Low: -1, High: 1, Default: 0);
        private static readonly Backward Y = new("y", "", "", Guess: 0.5, Scale: 1, ExposureScale: 0.2);

        public override IReadOnlyList<State> States => [X];

        public override IReadOnlyList<Backward> Unknowns => [Y];

        // DY = 2 X DX / (ρ + 2κ) is normal, and its 40% and 60% quantiles are 0.507 standard deviations apart.
        public static double SpreadOfDerivative(double years)
        {
            double deviation = Sigma * Math.Sqrt((1 - Math.Exp(-2 * Kappa * years)) / (2 * Kappa));
            return 0.507 * 2 * deviation * Sigma * Math.Exp(-Kappa * years) / (Rho + 2 * Kappa);
        }

        public override Dynamics Equations(Point at) => new()
        {
            [X] = new(Drift: -Kappa * at[X], Volatility: Sigma),
            [Y] = new(Pow(at[X], 2) - Rho * at[Y], ErrorUnit: 1 / Rho, "error", Limit: 2e-3),
        };
    }
}
