using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>An <see cref="FbsdeSolver"/> whose bundle also holds what a <see cref="MalliavinNetwork"/> finds.</summary>
internal sealed class WithMalliavinNetwork : ISolver
{
    private readonly FbsdeSolver solver;
    private readonly MalliavinOptions options;

    public WithMalliavinNetwork(FbsdeSolver solver, MalliavinOptions options)
    {
        // Options that do not suit the model are refused before it is solved.
        _ = MalliavinNetwork.Start(solver.Paths, options);
        (this.solver, this.options) = (solver, options);
    }

    public double Progress => solver.Progress;

    public void Begin() => solver.Begin();

    public IReadOnlyList<(string Term, double Value)> Iterate() => solver.Iterate();

    public void Save(CheckpointWriter checkpoint) => solver.Save(checkpoint);

    public void Restore(CheckpointReader checkpoint) => solver.Restore(checkpoint);

    public Solution Sketch() => solver.Export();

    public Solution Export()
    {
        solver.Paths.Context.Notify?.Invoke("Training the network for Malliavin derivatives.");
        using MalliavinNetwork network = new(solver.Paths, options);
        network.Train();
        Dictionary<string, byte[]> files = new() { [BundleFiles.Malliavin] = network.ToParquet() };
        return solver.Export() with { Files = files };
    }

    public Review Review(Bundle bundle, Certificate certificate) => solver.Review(bundle, certificate);

    public void Dispose() => solver.Dispose();
}
