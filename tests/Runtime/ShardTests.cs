using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>Runs that are divided among processes, their submission to Slurm, and runs that are too large.</summary>
public sealed class ShardTests : IDisposable
{
    private const string Array = "SLURM_ARRAY_TASK_COUNT=4 SLURM_ARRAY_TASK_ID=2";

    private static readonly SimulationSettings Small = new() { Economies = 9, Agents = 20, Years = 1, Threads = 1 };

    private readonly Scratch scratch = new();
    private readonly Bundle bundle = Bundle.Open(Repository.SolvedKrusell);

    private string Shared => scratch["shared"];

    [Theory]
    [InlineData(40, 10)]
    [InlineData(1, 0)]
    [InlineData(1, 66_000)]
    public void Simulation_IsTheSame_InOneProcess_TwoThreads_AndFourShards(int economies, int agents)
    {
        // So poor a start lies outside the trained domain, which gives the shards counts and warnings to add up.
        SimulationSettings settings = Small with
        {
            Economies = economies,
            Agents = agents,
            Years = 0.25,
            Every = 0.25,
            Start = new(("x", [7, 8]), ("employed", [0, 1]), ("mass", [0.1, 0.9])),
        };
        Assert.NotEmpty(bundle.Simulate(scratch["one"], settings).Warnings);
        bundle.Simulate(scratch["two"], settings with { Threads = 2 });
        Parallel.For(0, 4, shard => Run(shard, 4, settings));
        Merge();
        Assert.Equal(Result(scratch["one"]), Result(scratch["two"]));
        Assert.Equal(Result(scratch["one"]), Result(Shared));
    }

    [Fact]
    public void Response_IsTheSame_WithMoreShardsThanBlocks()
    {
        ResponseSettings settings = new() { Paths = 33, Years = 0.5 };
        bundle.Respond(settings).Save(scratch["one"]);
        for (int i = 0; i < 4; i++) ResponseShards.Run(bundle, new(Shared, new(i, 4)), settings, null, default);
        using (ShardSet shards = ShardSet.Open(Shared, new(1))) ResponseShards.Merge(shards);
        Assert.Equal(Result(scratch["one"]), Result(Shared));
    }

    [Fact]
    public void Merge_NamesWhatIsWrong_KeepsTheEarlierResult_AndOnlyThatIsRedone()
    {
        bundle.Simulate(Shared, Small with { Seed = 7 });
        string[] earlier = Result(Shared);
        Run(0, 3);
        scratch.Write(
            "shared/ergodic-shards/1-of-3/.ergodic-shard.partial/panel/part-00001-00000.parquet.tmp", "killed");
        Assert.Contains("lacks shards 1/3, 2/3.", Refusal(Merge));
        Assert.Contains("a run in 3 parts", Refusal(() => Run(0, 2)));

        Run(1, 3, Small with { Seed = 5 });
        Run(2, 3);
        Assert.Contains("Unlike shards 0/3, 2/3, it has shard 1/3 (seed = 5, not 0)", Refusal(Merge));
        Assert.Equal([false, true, false], RunAll());

        File.AppendAllText(Path.Combine(Shared, "ergodic-shards/2-of-3/aggregates/part-00002.parquet"), "!");
        Assert.Contains("altered files in shard 2/3", Refusal(Merge));
        Assert.Equal([false, false, true], RunAll());
        static bool IsShardFile(string file) => file.StartsWith(ShardFolder.Parent, StringComparison.Ordinal);
        Assert.Equal(earlier, Result(Shared).Where(file => !IsShardFile(file)));

        Merge();
        Assert.Equal([false, false, false], RunAll());
        File.Delete(Path.Combine(Shared, "aggregates/part-00000.parquet"));
        Assert.Equal([true, true, true], RunAll());

        bool[] RunAll() => [Run(0, 3), Run(1, 3), Run(2, 3)];
    }

    [Fact]
    public void Merge_RefusesShardsOfAnotherBundle()
    {
        string other = Folders.Copy(Repository.SolvedKrusell, scratch["other"]);
        File.AppendAllText(Path.Combine(other, "manifest.json"), "\n");
        using Bundle second = Bundle.Open(other);
        Run(0, 2);
        SimulationShards.Run(second, new(Shared, new(1, 2)), Small, null, default);
        Assert.Contains($"shard 1/2 (bundle = {second.Hash}, not", Refusal(Merge));
    }

    [Theory]
    [InlineData("", "out", "0/1")]
    [InlineData(Array, "out", "2/4")]
    [InlineData(Array, "run-02/", "0/1")]
    [InlineData(Array + " SLURM_ARRAY_TASK_MIN=1 SLURM_ARRAY_TASK_MAX=4", "out", "1/4")]
    [InlineData(Array + " SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=3", "out", "7/12")]
    [InlineData(Array + " SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=3", "run-2", "1/3")]
    [InlineData("SLURM_ARRAY_TASK_COUNT=1 SLURM_ARRAY_TASK_ID=5", "out", "0/1")]
    [InlineData("SLURM_PROCID=0 SLURM_NTASKS=8", "out", "0/1")]
    [InlineData("SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=8 SLURM_PTY_PORT=1 terminal=1", "out", "0/1")]
    [InlineData("SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=8 SLURM_PTY_PORT=1", "out", "0/8")]
    [InlineData("SLURM_PROCID=3 SLURM_STEP_NUM_TASKS=8 SLURM_PTY_PORT=1 terminal=1", "out", "3/8")]
    [InlineData("PMI_RANK=0 PMI_SIZE=2 MPI_LOCALNRANKS=2 SLURM_PTY_PORT=1 terminal=1", "out", "0/2")]
    [InlineData("SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=2 OMPI_COMM_WORLD_RANK=5 OMPI_COMM_WORLD_SIZE=6", "out", "5/6")]
    [InlineData("PMI_RANK=1 PMI_SIZE=2", "out", "1/2")]
    public void Infer_ReadsTheEnvironment(string variables, string folder, string shard) =>
        Assert.Equal(shard, $"{Infer(variables, folder)}");

    [Fact]
    public void Infer_RefusesAnArrayWithGaps() => Assert.Contains(
        "--shard I/N", Refusal(() => Infer(Array + " SLURM_ARRAY_TASK_MIN=0 SLURM_ARRAY_TASK_MAX=6", "out")));

    [Fact]
    public void Tool_SaysWhenItInferredTheShard()
    {
        Outcome outcome = Tool.Run("env", [.. Array.Split(' '), .. Simulate(Shared)]);
        Assert.Contains("This is shard 2/4", outcome.Errors);
        outcome = Tool.Run("env", [.. Array.Split(' '), .. Simulate(Shared), "--shard", "0/1"]);
        Assert.Equal(2, outcome.Exit);
        Assert.StartsWith($"error: {Shared} holds the unmerged shards", outcome.Errors);
    }

    [Fact]
    public void Slurm_SubmitsAnArrayAndItsMerge_WhoseScriptsKeepAwkwardPaths()
    {
        string folder = scratch["it's \"100%j\" $HOME `x`"];
        Outcome outcome = Submit(
            """
            cd "${0%/*}"; id=41; [ -f 41.sh ] && id=42
            printf '%s\n' "$@" >$id.options; cat >$id.sh; echo "$id;cluster"
            """,
            folder);
        Assert.Matches("(?s)job array 41.*merge job 42", outcome.Output);
        string[] array = File.ReadAllLines(scratch["41.options"]), merge = File.ReadAllLines(scratch["42.options"]);
        Assert.Equal(["--time=1:00", "--array=0-1"], array[^2..]);
        Assert.Equal(["--time=1:00", "--dependency=afterany:41"], merge[^2..]);
        Assert.Contains($"--output={folder.Replace("%", "%%")}/logs/shard-%A_%a.log", array);

        Assert.Equal(0, Tool.Run("env", "SLURM_ARRAY_TASK_ID=1", "sh", scratch["41.sh"]).Exit);
        Outcome merged = Tool.Run("sh", scratch["42.sh"]);
        Assert.Equal(2, merged.Exit);
        Assert.StartsWith($"error: {folder} lacks shard 0/2.", merged.Errors);
    }

    [Theory]
    [InlineData("echo 'invalid partition' >&2; exit 1", "sbatch refused the job: invalid partition")]
    [InlineData("echo 'Invalid job array specification' >&2; exit 1", "Lower --slurm to this cluster's MaxArraySize")]
    [InlineData("exit 0", "accepted the job, but printed no job id")]
    [InlineData(null, "--slurm needs sbatch")]
    public void Slurm_WithoutAWillingSbatch_SaysSo(string? sbatch, string message)
    {
        Outcome outcome = Submit(sbatch, Shared);
        Assert.Equal(2, outcome.Exit);
        Assert.Contains(message, outcome.Errors);
    }

    [Fact]
    public void Slurm_ForAGpu_SubmitsFromANodeWithout_AndNeverSilencesSbatch()
    {
        Outcome outcome = Submit(
            """case "$*" in *--quiet*) ;; *) cat >>"${0%/*}/scripts"; echo 41;; esac""", Shared,
            "--device", "cuda", "--sbatch=--quiet", "--sbatch=--gres=gpu:1");
        Assert.Equal((0, ""), (outcome.Exit, outcome.Errors));
        Assert.Contains("'--device' 'cuda'", File.ReadAllText(scratch["scripts"]));
    }

    [Fact]
    public void RunThatCannotFit_IsRefusedBeforeItStarts()
    {
        SimulationSettings huge = new() { Economies = 2_000_000_000, Agents = 1_000_000 };
        Assert.Matches("would write about .* TB.* free. Raise --every", Refusal(() => bundle.Simulate(Shared, huge)));
        Assert.False(Directory.Exists(Shared));

        Outcome outcome = Tool.Run(
            "env", "DOTNET_GCHeapHardLimit=0x8000000", Repository.Tool("ergodic"), "simulate", Repository.SolvedKrusell,
            "--out", Shared, "--agents", "10000000", "--years", "0", "--threads", "1");
        Assert.Equal(2, outcome.Exit);
        Assert.Contains("about 200.0 MB of memory", outcome.Errors);
    }

    public void Dispose()
    {
        bundle.Dispose();
        scratch.Dispose();
    }

    private static string Refusal(Action action) => Assert.Throws<InputException>(action).Message;

    private static string[] Result(string folder) => [.. Folders.Snapshot(folder).Where(file => file[0] != '.')];

    private static string[] Simulate(string folder) =>
    [
        Repository.Tool("ergodic"), "simulate", Repository.SolvedKrusell, "--out", folder, "--years", "1", "--agents=0",
    ];

    private Shard Infer(string variables, string folder) => ShardEnvironment.Infer(
        scratch[folder],
        name => variables.Split(' ').Select(pair => pair.Split('=')).FirstOrDefault(pair => pair[0] == name)?[1],
        isInteractive: variables.Contains("terminal")).Shard;

    private bool Run(int shard, int count, SimulationSettings? settings = null) =>
        SimulationShards.Run(bundle, new(Shared, new(shard, count)), settings ?? Small, null, default);

    private void Merge()
    {
        using ShardSet shards = ShardSet.Open(Shared, new(1));
        SimulationShards.Merge(shards, new(1));
    }

    // The path holds only what the scripts need, so that no real sbatch can be reached.
    private Outcome Submit(string? sbatch, string folder, params string[] more)
    {
        if (sbatch is not null) Tool.Run("chmod", "+x", scratch.Write("sbatch", $"#!/bin/sh\n{sbatch}\n"));
        Tool.Run("sh", "-c", "for x in dotnet readlink cat; do ln -s \"$(command -v $x)\" \"$0\"; done", scratch.Root);
        string[] command = [.. Simulate(folder), "--slurm", "2", "--sbatch", "--time=1:00", .. more];
        return Tool.Run("env", [$"PATH={scratch.Root}", .. command]);
    }
}
