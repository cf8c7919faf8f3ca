namespace Ergodic.Runtime;

/// <summary>A batch of economies moving through the step graph.</summary>
internal sealed class Economies(Bundle bundle, int count) : IDisposable
{
    private readonly Manifest manifest = bundle.Manifest;
    private readonly (string Now, string Next)[] states = [.. bundle.Manifest.States.Select(state => (state, Ports.Next(state)))];

    /// <summary>The current state as inputs and, after <see cref="Evaluate"/>, all that follows from it as outputs.</summary>
    public GraphRun Step { get; } = new(bundle[BundleFiles.Step], count);

    /// <summary>Sets one economy's shocks for the coming step: drawn from the key, or with none, off.</summary>
    public void Draw(int row, RandomKey? key)
    {
        Span<double> shocks = Step[Ports.Shocks, row];
        for (int i = 0; i < shocks.Length; i++)
            shocks[i] = manifest.Shocks[i].Kind == ShockKind.Brownian ? key?[i].Normal ?? 0 : key?[i].Uniform ?? 1;
    }

    public void Evaluate(double dt)
    {
        Array.Fill(Step[Ports.StepLength], dt);
        Step.Run();
    }

    /// <summary>Makes the next state the current one.</summary>
    public void Advance()
    {
        foreach ((string now, string next) in states) Step[next].CopyTo(Step[now], 0);
    }

    public void Dispose() => Step.Dispose();
}
