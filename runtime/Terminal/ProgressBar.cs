using System.Diagnostics;

namespace Ergodic.Terminal;

/// <summary>
/// Shows progress and the time left on standard error: in place on a terminal, and a line now and then in a log.
/// </summary>
internal sealed class ProgressBar(string label) : IProgress<double>, IDisposable
{
    private const int Width = 24;

    // Seconds between updates. In a log, the wait is half the time so far, within these bounds.
    private const double TerminalWait = 0.2, FirstLogWait = 2, ShortestLogWait = 5, LongestLogWait = 60;

    private static readonly bool InPlace = !Console.IsErrorRedirected;

    private readonly Stopwatch clock = Stopwatch.StartNew();
    private readonly Lock gate = new();
    private (double Seconds, double Share)? origin;
    private double due = InPlace ? TerminalWait : FirstLogWait;
    private int drawnLength;

    /// <summary>Shown after the time left.</summary>
    public string Note { get; set; } = "";

    public void Report(double value)
    {
        double now = clock.Elapsed.TotalSeconds;
        if (origin is not null && now < due) return;
        lock (gate)
        {
            // The rate is measured from the first report, so that set-up and a resumed run's head start do not count.
            origin ??= (now, value);
            if (now < due || value <= origin.Value.Share) return;
            due = now + (InPlace ? TerminalWait : Math.Clamp(now / 2, ShortestLogWait, LongestLogWait));
            double elapsed = now - origin.Value.Seconds, gained = value - origin.Value.Share;
            Draw(value, secondsLeft: elapsed * (1 - value) / gained);
        }
    }

    /// <summary>Clears the bar, so that other output starts on a clean line.</summary>
    public void Dispose()
    {
        if (InPlace && drawnLength > 0) Console.Error.Write($"\r{new string(' ', drawnLength)}\r");
        drawnLength = 0;
    }

    private void Draw(double share, double secondsLeft)
    {
        string filled = new('#', (int)(Width * Math.Min(share, 1)));
        string line = $"{label} [{filled,-Width}] {share * 100,3:0}%  {Clock(secondsLeft)} left  {Note}".TrimEnd();

        // A line that wraps could not be drawn over.
        if (InPlace && Console.WindowWidth is > 1 and int columns && line.Length >= columns)
            line = line[..(columns - 1)];
        Console.Error.Write(InPlace ? "\r" + line.PadRight(drawnLength) : line + Environment.NewLine);
        drawnLength = line.Length;
    }

    private static string Clock(double seconds) => $"{(long)seconds / 60}:{(long)seconds % 60:00}";
}
