namespace Ergodic.Runtime;

// What a user can do with a bundle. Each member forwards to the folder that does the work.
public sealed partial class Bundle
{
    /// <summary>Policies, values, prices and volatilities at some points.</summary>
    /// <param name="points">One row a point. Inputs left out take the default state.</param>
    /// <param name="start">The agents' distribution, as a weighted sample: their state columns and <c>mass</c>.</param>
    public Evaluation Evaluate(Table points, Table? start = null) => Evaluator.Evaluate(this, points, start);

    /// <summary>Simulates economies and their agents to Parquet files, and computes their moments.</summary>
    /// <param name="folder">
    /// Where to write. An earlier simulation there is replaced only once this one is whole.
    /// </param>
    /// <param name="settings">What to simulate.</param>
    /// <param name="progress">Hears the share that is done, from any thread.</param>
    /// <param name="cancellation">Stops the run and leaves the folder as it was.</param>
    public Dataset Simulate(
        string folder, SimulationSettings? settings = null,
        IProgress<double>? progress = null, CancellationToken cancellation = default) =>
        Simulator.Run(this, folder, settings ?? new(), progress, cancellation);

    /// <summary>How a shock at t = 0 propagates to every observable.</summary>
    /// <param name="settings">Which shock, and along which paths.</param>
    /// <param name="progress">Hears the share that is done, from any thread.</param>
    /// <param name="cancellation">Stops the run.</param>
    public ImpulseResponse Respond(
        ResponseSettings? settings = null,
        IProgress<double>? progress = null, CancellationToken cancellation = default) =>
        Responder.Run(this, settings ?? new(), progress, cancellation);

    /// <summary>
    /// Measures the graphs again. Seed 0 gives the states of the stored certificate, and any other gives new ones.
    /// </summary>
    public Certificate Verify(long seed = 0) => Certifier.Measure(this, seed);

    /// <summary>
    /// Estimates the parameters that the bundle was solved over a range of, by the simulated method of moments.
    /// </summary>
    /// <param name="settings">The data or the targets, and how to simulate.</param>
    /// <param name="cancellation">Stops the run.</param>
    public Estimation Estimate(EstimationSettings settings, CancellationToken cancellation = default) =>
        Estimator.Run(this, settings, cancellation);
}
