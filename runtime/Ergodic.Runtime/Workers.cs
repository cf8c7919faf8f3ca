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

        // Threads of our own, since jobs block on reads and writes that need the pool's.
        Thread[] others = [.. Enumerable.Range(1, (int)Math.Clamp(jobs, 1, Threads) - 1).Select(number => new Thread(() =>
        {
            Number = number;
            Work();
        }))];
        foreach (Thread thread in others) thread.Start();
        Work();
        foreach (Thread thread in others) thread.Join();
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
}
