namespace Ergodic.Runtime;

/// <summary>
/// Steps that an economy has taken and its agents have not. A large panel and the step graph push each other out of the cache,
/// so each takes many steps in turn. With more threads, the others move the agents while the caller's runs the graph.
/// </summary>
internal sealed class Backlog
{
    private const int StepsAhead = 16;

    private readonly Task[] others;
    private (AgentTables Tables, RandomKey Key)[] waiting, moving;
    private Cohort[] cohorts = [];
    private int waitingSteps, movingSteps, taken;

    /// <summary>Only the cohorts of one economy can fall behind. Those of several take each step at once.</summary>
    public Backlog(Func<AgentTables> tables, int threads, bool runsAhead)
    {
        (waiting, others) = (Room(), [.. Enumerable.Repeat(Task.CompletedTask, runsAhead ? threads - 1 : 0)]);
        moving = others.Length == 0 ? waiting : Room();

        (AgentTables, RandomKey)[] Room() =>
            [.. Enumerable.Range(0, runsAhead ? StepsAhead : 1).Select(_ => (tables(), default(RandomKey)))];
    }

    /// <summary>The tables to fill before <see cref="Add"/>.</summary>
    public AgentTables Next => waiting[waitingSteps].Tables;

    public void Add(Cohort[] movers, RandomKey key)
    {
        (cohorts, waiting[waitingSteps++].Key) = (movers, key);
        if (waitingSteps == waiting.Length) Begin();
    }

    /// <summary>Brings the agents up to date.</summary>
    public void Clear()
    {
        if (waitingSteps > 0) Begin();
        Finish();
    }

    private void Begin()
    {
        Finish();
        (moving, waiting, movingSteps, waitingSteps, taken) = (waiting, moving, waitingSteps, 0, 0);
        for (int i = 0; i < others.Length; i++) others[i] = Task.Run(Move);
        if (others.Length == 0) Finish();
    }

    private void Finish()
    {
        if (movingSteps == 0) return;
        Move();
        Task.WaitAll(others);
        movingSteps = 0;
    }

    private void Move()
    {
        int pieces = (cohorts.Max(cohort => cohort.Count) - 1) / AgentKernel.Together + 1;
        for (int next; (next = Interlocked.Increment(ref taken) - 1) < pieces * cohorts.Length;)
        {
            foreach ((AgentTables tables, RandomKey key) in moving.AsSpan(0, movingSteps))
                AgentKernel.Step(cohorts[next / pieces], next % pieces * AgentKernel.Together, tables, key);
        }
    }
}
