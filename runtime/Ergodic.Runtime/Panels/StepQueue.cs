namespace Ergodic.Runtime;

/// <summary>
/// Steps that an economy has taken and its agents have not. A large panel and the step graph push each other out of the
/// cache, so each takes many steps in turn. With more threads the queue is double-buffered: the others move the agents
/// through one buffer while the caller's thread runs the graph and fills the other.
/// </summary>
internal sealed class StepQueue
{
    private const int StepsAhead = 16;

    private readonly Task[] otherThreads;
    private (AgentTables Tables, RandomKey Key)[] waiting, moving;
    private int waitingSteps, movingSteps;
    private Cohort[] cohorts = [];

    // How many pieces of the cohorts the threads have claimed.
    private int piecesTaken;

    /// <summary>Only the cohorts of one economy can fall behind. Those of several take each step at once.</summary>
    public StepQueue(Func<AgentTables> newTables, int threads, bool runsAhead)
    {
        otherThreads = [.. Enumerable.Repeat(Task.CompletedTask, runsAhead ? threads - 1 : 0)];
        waiting = NewBuffer();
        moving = otherThreads.Length == 0 ? waiting : NewBuffer();

        (AgentTables, RandomKey)[] NewBuffer() =>
            [.. Enumerable.Range(0, runsAhead ? StepsAhead : 1).Select(_ => (newTables(), default(RandomKey)))];
    }

    /// <summary>The tables to fill before <see cref="Add"/>.</summary>
    public AgentTables Next => waiting[waitingSteps].Tables;

    /// <summary>Queues a step through <see cref="Next"/> for some cohorts, with the key of its draws.</summary>
    public void Add(Cohort[] movers, RandomKey key)
    {
        cohorts = movers;
        waiting[waitingSteps].Key = key;
        waitingSteps++;
        if (waitingSteps == waiting.Length) BeginMoving();
    }

    /// <summary>Brings the agents up to date.</summary>
    public void Flush()
    {
        if (waitingSteps > 0) BeginMoving();
        FinishMoving();
    }

    private void BeginMoving()
    {
        FinishMoving();
        (moving, waiting) = (waiting, moving);
        movingSteps = waitingSteps;
        waitingSteps = 0;
        piecesTaken = 0;
        for (int i = 0; i < otherThreads.Length; i++) otherThreads[i] = Task.Run(MovePieces);
        if (otherThreads.Length == 0) FinishMoving();
    }

    private void FinishMoving()
    {
        if (movingSteps == 0) return;
        MovePieces();
        Task.WaitAll(otherThreads);
        movingSteps = 0;
    }

    // Claims one piece of a cohort after another, and takes each through all the steps.
    private void MovePieces()
    {
        int piecesInCohort = (cohorts.Max(cohort => cohort.Count) - 1) / AgentKernel.Together + 1;
        while (true)
        {
            (int cohort, int piece) = Math.DivRem(Interlocked.Increment(ref piecesTaken) - 1, piecesInCohort);
            if (cohort >= cohorts.Length) return;
            foreach ((AgentTables tables, RandomKey key) in moving.AsSpan(0, movingSteps))
                AgentKernel.Step(cohorts[cohort], piece * AgentKernel.Together, tables, key);
        }
    }
}
