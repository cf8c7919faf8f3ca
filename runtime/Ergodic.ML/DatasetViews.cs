using Ergodic.Runtime;
using Microsoft.ML;

namespace Ergodic.ML;

/// <summary>
/// A simulation's tables as lazy data views. Columns are int or double, as in the files, and a null is NaN.
/// </summary>
public static class DatasetViews
{
    /// <summary>Streams the aggregates. Within a part, rows run by date and then by economy.</summary>
    public static IDataView AggregatesView(this Dataset data) =>
        new ParquetView(Path.Combine(data.Folder, DatasetIndex.AggregateFolder));

    /// <summary>Streams the panel. Within a part, rows run by date, then economy, then agent.</summary>
    /// <exception cref="InputException">The simulation has no agents.</exception>
    public static IDataView PanelView(this Dataset data)
    {
        string folder = Path.Combine(data.Folder, DatasetIndex.PanelFolder);
        return Directory.Exists(folder)
            ? new ParquetView(folder)
            : throw new InputException($"{data.Folder} has no panel. Simulate with Agents above 0.");
    }
}
