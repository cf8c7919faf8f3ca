namespace Ergodic.Runtime;

/// <summary>
/// Where a finite-horizon problem goes. It was trained along paths and not over a box, so paths say where to draw it.
/// </summary>
internal sealed class HorizonPaths
{
    private const int ShockedPaths = 48;

    public HorizonPaths(Bundle bundle, Horizon horizon)
    {
        Manifest manifest = bundle.Manifest;
        string[] variables = [.. manifest.States.Union(manifest.Observables)];
        int dates = Math.Min((int)Math.Round(horizon.LastDate / manifest.Step) + 1, horizon.Periods);
        WithoutShocks = variables.SelectMany(manifest.Columns).ToDictionary(name => name, _ => new double[dates]);
        Middle = dates / 2;

        using Economies paths = new(bundle, 1 + ShockedPaths);
        paths.Step.Fill(new Start(bundle).State);
        RandomKey key = new(0, Purpose.AggregateShock);
        for (int date = 0; date < dates; date++)
        {
            for (int path = 0; path <= ShockedPaths; path++) paths.Draw(path, path == 0 ? null : key[path][date]);
            paths.Evaluate(manifest.Step);
            foreach (string variable in variables)
            {
                foreach ((int entry, string column) in manifest.Columns(variable).Index())
                {
                    WithoutShocks[column][date] = paths.Step[variable, 0][entry];
                    if (date != Middle) continue;
                    Shocked[column] = Samples.Sorted(
                        Enumerable.Range(0, 1 + ShockedPaths).Select(path => paths.Step[variable, path][entry]));
                }
            }
            paths.Advance();
        }
    }

    /// <summary>Each column of the states and observables by date, on the path without shocks.</summary>
    public Dictionary<string, double[]> WithoutShocks { get; }

    /// <summary>The date halfway to the horizon.</summary>
    public int Middle { get; }

    /// <summary>The same columns at that date on paths with shocks, sorted.</summary>
    public Dictionary<string, double[]> Shocked { get; } = [];
}
