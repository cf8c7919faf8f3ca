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

        Helper[] others = [.. Enumerable.Range(1, (int)Math.Clamp(jobs, 1, Threads) - 1).Select(number => Helper.Start(() =>
        {
            Number = number;
            Work();
        }))];
        Work();
        foreach (Helper helper in others) helper.Finish();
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

    // A thread of our own, since jobs block on reads and writes that need the pool's. It is kept for later calls: a solver makes
    // thousands, and a new thread starts with none of the allocator's memory or MKL's.
    private sealed record Helper(SemaphoreSlim Asked, SemaphoreSlim Done)
    {
        private static readonly ConcurrentStack<Helper> Idle = [];

        private Action? work;

        public static Helper Start(Action work)
        {
            if (!Idle.TryPop(out Helper? helper))
                new Thread((helper = new(new(0), new(0))).Serve) { IsBackground = true }.UnsafeStart();
            helper.work = work;
            helper.Asked.Release();
            return helper;
        }

        public void Finish()
        {
            Done.Wait();
            work = null;
            Idle.Push(this);
        }

        private void Serve()
        {
            for (; ; Done.Release())
            {
                Asked.Wait();
                work!();
            }
        }
    }
}
