using System.Diagnostics;

namespace Ergodic.Terminal;

/// <summary>
/// Shows progress and the time left on standard error: in place on a terminal, and a line now and then in a log.
/// </summary>
internal sealed class ProgressBar(string label) : IProgress<double>, IDisposable
{
    private const int Width = 24;

    private static readonly bool InPlace = !Console.IsErrorRedirected;

    private readonly Stopwatch clock = Stopwatch.StartNew();
    private readonly Lock gate = new();
    private (double Seconds, double Share)? origin;
    private double due = InPlace ? 0.2 : 2;
    private int drawn;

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
            due = now + (InPlace ? 0.2 : Math.Clamp(now / 2, 5, 60));
            double left = (now - origin.Value.Seconds) * (1 - value) / (value - origin.Value.Share);
            string filled = new('#', (int)(Width * Math.Min(value, 1)));
            string line = $"{label} [{filled,-Width}] {value * 100,3:0}%  {Clock(left)} left  {Note}".TrimEnd();
            if (InPlace && Console.WindowWidth is > 1 and int columns && line.Length >= columns) line = line[..(columns - 1)];
            Console.Error.Write(InPlace ? "\r" + line.PadRight(drawn) : line + Environment.NewLine);
            drawn = line.Length;
        }
    }

    /// <summary>Clears the bar, so that other output starts on a clean line.</summary>
    public void Dispose()
    {
        if (InPlace && drawn > 0) Console.Error.Write($"\r{new string(' ', drawn)}\r");
        drawn = 0;
    }

    private static string Clock(double seconds) => $"{(long)seconds / 60}:{(long)seconds % 60:00}";
}
