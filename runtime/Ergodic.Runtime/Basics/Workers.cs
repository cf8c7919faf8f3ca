using System.Collections.Concurrent;
using System.Runtime.ExceptionServices;

namespace Ergodic.Runtime;

/// <summary>Runs numbered jobs on some threads. The first failure stops the others, and is thrown as it was.</summary>
internal sealed record Workers(int Threads, CancellationToken Cancellation = default)
{
    /// <summary>Which of the workers the calling thread is. Any thread that is not one of ours counts as 0.</summary>
    [field: ThreadStatic]
    public static int Number { get; private set; }

    /// <summary>A long job should watch the token that it is given.</summary>
    public void ForEach(long jobs, Action<long, CancellationToken> run)
    {
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(Cancellation);
        ExceptionDispatchInfo? failure = null;
        long taken = 0;

        // The calling thread is worker 0.
        int otherThreads = (int)Math.Clamp(jobs, 1, Threads) - 1;
        PooledThread[] others = [.. Enumerable.Range(1, otherThreads).Select(number => PooledThread.Start(() =>
        {
            Number = number;
            Work();
        }))];
        Work();
        foreach (PooledThread thread in others) thread.Finish();
        failure?.Throw();

        void Work()
        {
            try
            {
                for (long job; (job = Interlocked.Increment(ref taken) - 1) < jobs;)
                {
                    stop.Token.ThrowIfCancellationRequested();
                    run(job, stop.Token);
                }
            }
            catch (Exception problem)
            {
                Interlocked.CompareExchange(ref failure, ExceptionDispatchInfo.Capture(problem), null);
                stop.Cancel();
            }
        }
    }

    // A thread of our own, since jobs block on reads and writes that need the pool's. It is kept for later calls: a
    // solver makes thousands, and a new thread starts with none of the allocator's memory or MKL's.
    private sealed record PooledThread(SemaphoreSlim Asked, SemaphoreSlim Done)
    {
        private static readonly ConcurrentStack<PooledThread> Idle = [];

        private Action? work;

        public static PooledThread Start(Action work)
        {
            if (!Idle.TryPop(out PooledThread? thread))
            {
                thread = new(Asked: new(0), Done: new(0));
                new Thread(thread.Serve) { IsBackground = true }.UnsafeStart();
            }
            thread.work = work;
            thread.Asked.Release();
            return thread;
        }

        public void Finish()
        {
            Done.Wait();
            work = null;
            Idle.Push(this);
        }

        private void Serve()
        {
            while (true)
            {
                Asked.Wait();
                work!();
                Done.Release();
            }
        }
    }
}
