using Ergodic.Export;
using Ergodic.Models;
using Ergodic.Runtime;
using Ergodic.Training;

namespace Ergodic.Tests;

/// <summary>
/// The path that a GPU takes: one training of each family on Torch's own operations, and a simulation. They run on the
/// GPU under `make test DEVICE=cuda`, and otherwise on the CPU.
/// </summary>
public sealed class DeviceTests : IDisposable
{
    private static readonly Device Tested =
        Environment.GetEnvironmentVariable("ERGODIC_TEST_DEVICE") == "cuda" ? Device.Cuda : Device.Cpu;

    private readonly Scratch scratch = new();

    // A GPU's dense solves take krusell minutes on a CPU, so that run is in `make reproduce`.
    [Fact]
    public void Households_MatchTheClosedForm() => Judge(
        new LinearEconomy { Budget = new(Rounds: 30, FitSteps: 300, PathSteps: 26) },
        bundle =>
        {
            Table start = new(("x", [3.5, 4.2, 4.9]), ("kind", [0, 1, 2]));
            Table at =
                bundle.Evaluate(new(("x", [1, 4, 6.5]), ("kind", [0, 0, 0]), ("z", [0.25, 0, -0.2])), start).Table;
            IEnumerable<double> exact = at["x"].Zip(at["z"], (x, z) => LinearEconomy.Value(x, capital: 4.2, z));
            return [Measurement.Absolute("value", at["value"].Zip(exact), 3e-3)];
        });

    [Fact]
    public void Fbsde_MatchesTheReference() => Judge(new Multicountry { J = 2 }, MulticountryAccuracy.Prices);

    [Fact]
    public void Pinn_MatchesTheReference() => Judge(new Brusan(), bundle => PinnAccuracy.Brusan(bundle));

    [Fact]
    public void Control_MatchesTheReference() => Judge(new Growth { T = 5 }, ControlAccuracy.LongPlosser);

    [Fact]
    public void Simulation_GivesTheStoredRows_AndTheCertificateHolds()
    {
        using Bundle bundle = Bundle.Open(Repository.Frozen("households"), device: Tested);
        bundle.Simulate(scratch["run"], new() { Economies = 9, Agents = 20, Years = 3 });
        Assert.Equal(Tested == Device.Cuda, bundle[BundleFiles.Step].OnGpu);
        foreach ((string table, string column) in new[] { ("aggregates", "K"), ("panel", "k"), ("panel", "i") })
        {
            double[] stored = Folders.Column(Repository.Frozen($"sharded-run-whole/{table}"), column);
            Assert.Equal(stored, Folders.Column(scratch[$"run/{table}"], column), (a, b) => Math.Abs(a - b) < 1e-8);
        }
        Assert.True(bundle.Verify().Certified);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void TorchBackend_NeverUsesOurOwnKernels(bool torchOnly)
    {
        Backend backend = BackendChoice.Resolve(Device.Cpu, torchOnly ? BackendKind.Torch : BackendKind.Auto, null);
        Tensor x = Tensor.Input("x");
        using TorchProgram program = new([x], [x * x], backend);
        Assert.Equal(!torchOnly, program.UsesVectors);
    }

    public void Dispose() => scratch.Dispose();

    private void Judge(Model model, Func<Bundle, IEnumerable<Measurement>> measure) =>
        Solving.Judge(model, scratch, measure, device: Tested, backend: BackendKind.Torch).Dispose();
}
