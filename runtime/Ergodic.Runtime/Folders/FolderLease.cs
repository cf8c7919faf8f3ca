using System.Diagnostics;
using System.Text;

namespace Ergodic.Runtime;

/// <summary>
/// Tells other nodes that a folder is being written, where file locks do not: Lustre's may be local to one node. The
/// holder names itself in a file, and counts up in it. A rival watches the count, so no clocks need agree.
/// </summary>
internal sealed class FolderLease : IDisposable
{
    public const string FileName = ".ergodic-lease.lock";

    private static readonly TimeSpan Heartbeat = TimeSpan.FromSeconds(2), PollInterval = TimeSpan.FromSeconds(0.1);

    // Far more than the clocks of a cluster differ by. A lease this old is not worth watching.
    private static readonly TimeSpan LongDead = TimeSpan.FromMinutes(15);

    // Containers can share a host's name, and still number their processes apart.
    private static readonly string ThisNode =
        $"{Environment.MachineName} {(OperatingSystem.IsLinux() ? new FileInfo("/proc/self/ns/pid").LinkTarget : "")}";

    private readonly string path;
    private readonly string holder = $"{ThisNode}\n{Environment.ProcessId}\n{Guid.NewGuid()}\n";
    private readonly ManualResetEventSlim released = new();
    private readonly Thread renewal;

    private FolderLease(string path)
    {
        this.path = path;
        Write(FileMode.CreateNew, beats: 0);
        renewal = new(Renew) { IsBackground = true };
        renewal.Start();
    }

    /// <summary>How long a holder on another node may be silent before it is taken for dead.</summary>
    public static TimeSpan Patience { get; set; } = TimeSpan.FromSeconds(30);

    /// <summary>False once a rival has taken the folder over, as it may while this process is suspended.</summary>
    public bool IsHeld => Read(path)?.StartsWith(holder, StringComparison.Ordinal) == true;

    /// <exception cref="InputException">A living process holds the lease.</exception>
    public static FolderLease Take(string folder)
    {
        ClearIfDead(folder);
        return new(Path.Combine(folder, FileName));
    }

    /// <summary>Removes the lease of a process that was killed.</summary>
    /// <exception cref="InputException">A living process holds the lease.</exception>
    public static void ClearIfDead(string folder)
    {
        string path = Path.Combine(folder, FileName);
        if (Read(path) is not { } first) return;
        string[] lines = first.Split('\n');
        bool isDead = HasExited(lines) || DateTime.UtcNow - File.GetLastWriteTimeUtc(path) > LongDead;
        for (var watch = Stopwatch.StartNew(); !isDead && watch.Elapsed < Patience; Thread.Sleep(PollInterval))
        {
            if (Read(path) is not { } now) return;
            if (now == first) continue;
            string node = now.Split(' ', '\n')[0];
            throw new InputException(
                $"Another run, on {node}, is writing to {folder}. Wait for it, or choose another folder.");
        }
        File.Delete(path);
    }

    public void Dispose()
    {
        released.Set();
        renewal.Join();
        released.Dispose();
        if (IsHeld) File.Delete(path);
    }

    private static bool HasExited(string[] lines)
    {
        if (lines is not [string node, string number, ..] || node != ThisNode || !int.TryParse(number, out int id))
            return false;
        try
        {
            using Process process = Process.GetProcessById(id);
            return false;
        }
        catch (ArgumentException)
        {
            return true;
        }
    }

    // Opening the file anew each time makes a network file system fetch it anew.
    private static string? Read(string path)
    {
        try
        {
            using FileStream file = new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
            using StreamReader reader = new(file);
            return reader.ReadToEnd();
        }
        catch (Exception problem) when (problem is FileNotFoundException or DirectoryNotFoundException)
        {
            return null;
        }
    }

    private void Renew()
    {
        for (long beats = 1; !released.Wait(Heartbeat); beats++)
        {
            try
            {
                if (IsHeld) Write(FileMode.Open, beats);
            }
            catch (Exception problem) when (problem is IOException or UnauthorizedAccessException)
            {
                // The next beat may get through. If none does, the run's own writes will fail too, and say why.
            }
        }
    }

    private void Write(FileMode mode, long beats)
    {
        using FileStream file = new(path, mode, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete);
        file.Write(Encoding.UTF8.GetBytes($"{holder}{beats}\n"));
    }
}
