namespace Ergodic.Runtime;

/// <summary>A batch of economies moving through the step graph.</summary>
internal sealed class Economies(Bundle bundle, int count) : IDisposable
{
    private readonly bool[] brownian = [.. bundle.Manifest.Shocks.Select(shock => shock.Kind == ShockKind.Brownian)];
    private readonly (string Now, string Next)[] states =
        [.. bundle.Manifest.States.Select(state => (state, Ports.Next(state)))];

    /// <summary>
    /// The current state as inputs and, after <see cref="Evaluate"/>, all that follows from it as outputs.
    /// </summary>
    public GraphRun Step { get; } = new(bundle[BundleFiles.Step], count);

    /// <summary>Sets one economy's shocks for the coming step: drawn from the key, or with none, off.</summary>
    public void Draw(int row, RandomKey? key)
    {
        Span<double> shocks = Step[Ports.Shocks, row];
        for (int i = 0; i < shocks.Length; i++)
        {
            // A uniform draw of 1 is below no chance, so no jump happens.
            if (key is { } drawn) shocks[i] = brownian[i] ? drawn[i].Normal : drawn[i].Uniform;
            else shocks[i] = brownian[i] ? 0 : 1;
        }
    }

    /// <summary>Sets the shocks of rows that are consecutive agents, a vector of them at a time.</summary>
    public void DrawAgents(int first, RandomKey key)
    {
        const int Width = RandomKey.AgentsInVector;
        Span<uint> bits = stackalloc uint[(count + Width - 1) / Width * Width];
        Span<double> normals = stackalloc double[bits.Length], shocks = Step[Ports.Shocks];
        for (int i = 0; i < brownian.Length; i++)
        {
            key[i].ForAgents((uint)first, bits);
            if (brownian[i]) NormalQuantile.Of(bits, normals);
            for (int row = 0; row < count; row++)
                shocks[row * brownian.Length + i] = brownian[i] ? normals[row] : (bits[row] + 0.5) / (1L << 32);
        }
    }

    /// <summary>Runs the step graph at the current state and shocks, for a step of this length.</summary>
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
