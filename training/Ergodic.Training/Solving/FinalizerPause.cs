using System.Runtime.CompilerServices;

namespace Ergodic.Training;

/// <summary>Keeps the finalizer thread waiting until disposed.</summary>
/// <remarks>
/// TorchSharp 0.107 passes temporary Scalars to native code without keeping them alive, even in `a + b` and inside its
/// optimisers. A collection started by another thread can then free one in the middle of a call, which crashes the call
/// or corrupts its result. So no finalizer may run while several threads use Torch. A pause costs a collection, but one
/// inside another costs nothing.
/// </remarks>
internal sealed class FinalizerPause : IDisposable
{
    private static readonly Lock OneAtATime = new();

    private readonly ManualResetEventSlim waiting = new(), released = new();
    private readonly bool inner = OneAtATime.IsHeldByCurrentThread;

    public FinalizerPause()
    {
        if (inner) return;
        OneAtATime.Enter();
        Abandon();
        GC.Collect(0);
        while (!waiting.Wait(millisecondsTimeout: 50)) GC.Collect();
    }

    public void Dispose()
    {
        if (inner) return;
        released.Set();
        GC.WaitForPendingFinalizers();
        waiting.Dispose();
        released.Dispose();
        OneAtATime.Exit();
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Abandon() => _ = new Obstacle(this);

    private sealed class Obstacle(FinalizerPause pause)
    {
        ~Obstacle()
        {
            pause.waiting.Set();
            pause.released.Wait();
        }
    }
}
