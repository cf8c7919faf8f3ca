using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;

namespace Ergodic.Tests;

/// <summary>
/// What someone who writes a model meets. tests/interop/install.sh solves the starters against the packages.
/// </summary>
public sealed class OwnModelTests : IDisposable
{
    private readonly Scratch scratch = new();

    [Theory]
    [InlineData("missing", "gives no driver for price")]
    [InlineData("shape", "drift of g has shape [2]")]
    [InlineData("sum", "faulty, in Equations (OwnModelTests.cs, line")]
    [InlineData("nan", "Before any training, the driver of price is not a number")]
    public void Mistake_InAnFbsdeModel_IsNamedBeforeTraining(string fault, string message) =>
        AssertRefused(new Faulty(fault), message);

    [Theory]
    [InlineData("missing", "gives no driver for price")]
    [InlineData("stray", "gives a drift for stray, but lists only g")]
    [InlineData("read", "stray is used, but is not listed")]
    [InlineData("shock", "B is used, but the model lists only W")]
    [InlineData("twice", "two variables named g")]
    [InlineData("mixed", "g is given by name, beside a list")]
    public void Mistake_InTheNamesOfAnFbsdeModel_IsNamed(string fault, string message) =>
        AssertRefused(new Tree(fault), message);

    [Theory]
    [InlineData("scalar", "gives no motion for z")]
    [InlineData("motion", "gives no Motion")]
    [InlineData("equation", "gives no equation for q")]
    [InlineData("masses", "gives no guess for the masses")]
    [InlineData("guess", "gives no guess for z")]
    public void Mistake_InTheNamesOfAHouseholdModel_IsNamed(string fault, string message) =>
        AssertRefused(new Firms(fault), message);

    [Fact]
    public void Mistakes_InTheOtherFamilies_AreNamedBeforeTraining()
    {
        AssertRefused(new Reflected { R = 0 }, "residual hjb is not a number");
        AssertRefused(new Spender(Forgets: true), "gives no next value for debt");
        AssertRefused(new Spender(Forgets: false), "reward of period 0 is not a number");
        AssertRefused(new LinearEconomy { Level = double.NaN }, "residual of value is not a number");
    }

    [Theory]
    [InlineData("fbsde", "FbsdeModel", 60)]
    [InlineData("pinn", "PinnModel", 75)]
    [InlineData("control", "ControlModel", 60)]
    [InlineData("households", "HouseholdModel", 70)]
    public void New_WritesAShortStarter_AndNeverOverAFile(string kind, string family, int lines)
    {
        Assert.Equal(0, Tool.Train("new", kind, scratch["Mine.cs"]).Exit);
        Assert.Contains(family, File.ReadAllText(scratch["Mine.cs"]));
        Assert.InRange(File.ReadAllLines(scratch["Mine.cs"]).Length, 20, lines);
        Assert.Equal(2, Tool.Train("new", kind, scratch.Write("Mine.cs", "my work")).Exit);
        Assert.Equal("my work", File.ReadAllText(scratch["Mine.cs"]));
    }

    [Fact]
    public void Help_ShowsModels_Parameters_AndAnExampleOfEachCommand()
    {
        Assert.Contains("Long and Plosser", Tool.Train("--list").Output);
        Assert.Matches(@"kappa \* +10 +kappa > 0 +cost of adjusting capital", Tool.Train("brusan", "--help").Output);
        Assert.Contains("Did you mean 'pinn'?", Tool.Train("new", "pin").Errors);
        foreach (string command in "info verify eval simulate moments irf estimate report".Split(' '))
            Assert.Contains($"Example: ergodic {command} ", Tool.Ergodic(command, "--help").Output);
    }

    public void Dispose() => scratch.Dispose();

    private void AssertRefused(Model model, string message)
    {
        TrainingOptions options = new(scratch["no"]) { Iterated = (_, _) => Assert.Fail("It began to train.") };
        Assert.Contains(message, Assert.Throws<InputException>(() => Trainer.Train(model, options)).Message);
    }

    private sealed record Tree(string Fault) : FbsdeModel
    {
        private static readonly State Growth = new("g", "", "", Low: -1, High: 1, Default: 0);
        private static readonly State Stray = Growth with { Name = "stray" };
        private static readonly Backward Price = new("price", "", "", Guess: 1, Scale: 1, ExposureScale: 1);

        public override IReadOnlyList<State> States => Fault == "twice" ? [Growth, Growth] : [Growth];

        public override IReadOnlyList<Backward> Unknowns => [Price];

        public override Dynamics Equations(Point at)
        {
            Forward motion = new(Drift: -at[Fault == "read" ? Stray : Growth], Volatility: 0.1);
            Driver driver = new(at.Z(Price, Fault == "shock" ? "B" : "W") - at[Price], 1, "", 1e-4);
            return Fault switch
            {
                "missing" => new() { [Growth] = motion },
                "stray" => new() { [Growth] = motion, [Stray] = motion, [Price] = driver },
                "mixed" => new([motion], []) { [Growth] = motion, [Price] = driver },
                _ => new() { [Price] = driver, [Growth] = motion },
            };
        }
    }

    private sealed record Firms(string Fault) : HouseholdModel
    {
        private static readonly Unknown Q = new("q", Scale: 1, Damping: 0);
        private static readonly ScalarState Demand = new("z", "", "");

        public override Agents Agents => new(new("k", "", ""), Grid.Around(1, 2, 0, 2, 12), new("type", "", ""), 1);

        public override IReadOnlyList<ScalarState> Scalars => [Demand];

        public override IReadOnlyList<Unknown> Unknowns => [Q];

        public override HouseholdModel WithoutRisk => this;

        public override Guess Guess(Tensor state) => Fault switch
        {
            "masses" => new() { [Demand] = 0, [Q] = 0 },
            _ => new() { Masses = 1.0 / 12, [Q] = 0 },
        };

        public override IEnumerable<Tensor> Summaries(Tensor state) => [];

        public override Tensor[] Draw(Economy steady, Draws draws) => steady.With(steady.Masses);

        public override IEnumerable<(string, double, double)> Domain(IReadOnlyDictionary<string, double> steady) => [];

        public override Equilibrium Equations(Economy at)
        {
            Motion motion = Fault == "scalar"
                ? new(at, 1 - at.State, [0], [[0]])
                : new(at, 1 - at.State, [0], [[0]]) { [Demand] = new(-at[Demand]) };
            Equation equation = new(motion.DriftOf(Q) - at[Q], new("", 1, 1));
            return Fault switch
            {
                "motion" => new() { [Q] = equation },
                "equation" => new() { Motion = motion },
                _ => new() { Motion = motion, [Q] = equation },
            };
        }
    }

    private sealed record Faulty(string Fault) : FbsdeModel
    {
        public override IReadOnlyList<State> States => [new("g", "", "", Low: -1, High: 1, Default: 0)];

        public override IReadOnlyList<Backward> Unknowns =>
            [new("price", "", "", Guess: 1, Scale: 1, ExposureScale: 1)];

        public override Dynamics Equations(Point at)
        {
            Tensor g = at[States[0]], pair = Tensor.Vector(1, 2) * g;
            Tensor drift = Fault switch { "shape" => pair, "sum" => pair + Tensor.Vector(1, 2, 3), _ => -g };
            Tensor driver = (Fault == "nan" ? Tensor.Log(g) : g) - at[Unknowns[0]];
            return new([new(drift, 0.1)], Fault == "missing" ? [] : [new(driver, 1, "", 1e-4)]);
        }
    }

    private sealed record Spender(bool Forgets) : ControlModel
    {
        public override IReadOnlyList<PathState> States => [new("wealth", "", ""), new("debt", "", "")];

        public override int Periods => 2;

        public override int Controls => 1;

        public override Tensor[] Start(Tensor chosen, Tensor? draws) => [1, 0];

        public override Tensor Features(Tensor t, Tensor[] x) => Tensor.Stack(x);

        public override Period Advance(Date at) => new(Forgets ? [at.X[0]] : at.X, Tensor.Log(at.Output[0] - 1));
    }
}
