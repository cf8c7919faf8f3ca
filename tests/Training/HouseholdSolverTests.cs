using Ergodic.Export;
using Ergodic.Runtime;
using Ergodic.Training;
using TorchSharp;

namespace Ergodic.Tests;

public sealed class HouseholdSolverTests : IDisposable
{
    private readonly Scratch scratch = new();

    [Fact]
    public void Train_AnotherEconomy_MatchesItsClosedForm_AndSimulates()
    {
        Trainer.Train(new LinearEconomy(), new(scratch["bundle"]) { Preset = Preset.Quick });
        using Bundle bundle = Bundle.Open(scratch["bundle"]);
        Table start = new(("x", [3.5, 4.2, 4.9]), ("kind", [0, 1, 2]));
        Table table =
            bundle.Evaluate(new(("x", [1, 4, 6.5]), ("kind", [0, 0, 0]), ("z", [0.25, 0, -0.2])), start).Table;
        for (int row = 0; row < table.RowCount; row++)
        {
            Assert.Equal(LinearEconomy.Value(table["x"][row], 4.2, table["z"][row]), table["value"][row], 3e-3);
            Assert.Equal(2 * 0.05 / 0.8, table["sigma_x"][row], 1e-3);
        }

        SimulationSettings settings = new()
        {
            Agents = 50_000, Years = 2, NoShocks = true, Set = new Dictionary<string, double> { ["z"] = 0.2 },
        };
        Table path = bundle.Simulate(scratch["panel"], settings).ReadAggregates();
        Assert.Equal(0.2 * Math.Exp(-0.8 * 2), path["z"][2], 1e-3);
        Statistics.AssertMean(path["K"][2], Folders.Column(scratch["panel/panel"], "x").TakeLast(50_000));
        Statistics.AssertMean(1, Folders.Column(scratch["panel/panel"], "kind").TakeLast(50_000));
    }

    [Fact]
    public void Train_WhenAnEquationIsNaN_NamesTheTerm_AndKeepsTheEarlierBundle()
    {
        string[] before = Folders.Snapshot(Folders.Copy(Repository.SolvedKrusell, scratch.Root));
        SolutionException failure =
            Assert.Throws<SolutionException>(() => Trainer.Train(new LinearEconomy(Poison: 1), new(scratch.Root)));
        Assert.Contains("the error in value grows, or is not a number", failure.Message);
        Assert.Equal(before, Folders.Snapshot(scratch.Root));
    }

    // META tensors have a shape and a device but no numbers. They lack several operators, so a whole round cannot run
    // on them.
    [Fact]
    public void Network_OnAnotherDevice_KeepsEveryTensorThere()
    {
        using var scope = torch.NewDisposeScope();
        SolverContext context = new(Preset.Quick, default, new(torch.META, TorchOnly: true), 1);
        Tensor features = Tensor.Input("features", 3);
        Network network = new(5, [8], 3, default, context.Device, torch.ScalarType.Float64);
        Tensor output = network.Apply(Tensor.Concat(0, features * Tensor.Vector(1, 2, 3), Tensor.Zeros(2)));
        using TorchProgram program = new(
            [features, .. network.Weights], [output.Derivative(features), Tensor.Vector(1, 2)], context.Backend);

        torch.Tensor[] outputs = program.Run([context.Uniforms(default, 4, 3), .. network.Parameters]);
        Assert.All([.. outputs, .. network.Parameters], tensor => Assert.Equal(DeviceType.META, tensor.device_type));
    }

    [Fact]
    public void ForEach_HoldsBackFinalizers()
    {
        int before = 0, during = 0;
        new SolverContext(Preset.Quick, default, Backend.Host, 1).ForEach(1, _ =>
        {
            before = Litter.Finalized;
            Litter.Drop();
            GC.Collect();
            Thread.Sleep(100);
            during = Litter.Finalized;
        });
        Assert.Equal((before, before + 1), (during, Litter.Finalized));
    }

    public void Dispose() => scratch.Dispose();

    private sealed class Litter
    {
        ~Litter() => Finalized++;

        public static int Finalized { get; private set; }

        [System.Runtime.CompilerServices.MethodImpl(System.Runtime.CompilerServices.MethodImplOptions.NoInlining)]
        public static void Drop() => GC.KeepAlive(new Litter());
    }
}
