using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>
/// Runs that the release of format 1 left unfinished go on to a right answer, though not to the same bytes.
/// </summary>
public sealed class FrozenCheckpointTests : IDisposable
{
    private readonly Scratch scratch = new();

    [Fact]
    public void Households() => AssertResumes(
        "households",
        ["krusell", "--preset", "quick", "--params", Repository.Frozen("checkpoints/households/parameters.toml")],
        bundle => KrusellAccuracy.WithoutRisk(bundle, "risky"));

    [Fact]
    public void Fbsde() => AssertResumes("fbsde", ["dividend"], bundle => ClosedFormAccuracy.Dividend(bundle));

    [Fact]
    public void FbsdePathLoss() =>
        AssertResumes(
            "path-loss", ["dividend", "--preset", "paper"], bundle => ClosedFormAccuracy.Dividend(bundle, 1e-2));

    [Fact]
    public void Pinn() => AssertResumes("pinn", ["brusan", "--preset", "quick"], bundle => PinnAccuracy.Brusan(bundle));

    [Fact]
    public void PinnEstimation() => AssertResumes(
        "estimation",
        [
            "brusan", "--preset", "quick", "--set", "a=0.1", "--set", "sigma=0.03",
            "--estimate", "a,sigma", "--targets", Repository.Frozen("checkpoints/estimation/targets.csv"),
        ],
        bundle => PinnAccuracy.Estimates(bundle, ("a", 0.11, 1e-4), ("sigma", 0.025, 2e-3)));

    [Fact]
    public void Control() => AssertResumes(
        "control", ["hjb100", "--preset", "quick", "--set", "steps=5"],
        bundle => ControlAccuracy.Hjb(bundle, "steps5"));

    public void Dispose() => scratch.Dispose();

    private void AssertResumes(string name, string[] command, Func<Bundle, IEnumerable<Measurement>> measure)
    {
        Folders.Copy(Repository.Frozen($"checkpoints/{name}"), scratch.Root);
        Outcome outcome = Tool.Train([.. command, "--out", scratch.Root, "--resume"]);
        Assert.Contains("Resuming after iteration", outcome.Errors);

        // A paper's method need not certify.
        using Bundle bundle = Bundle.Open(scratch.Root, allowUncertified: command.Contains("paper"));
        Assert.All(measure(bundle), error => Assert.True(error.Passed, $"{error}"));
    }
}
