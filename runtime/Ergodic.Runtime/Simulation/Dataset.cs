namespace Ergodic.Runtime;

/// <summary>A finished simulation on disk: aggregates/*.parquet, panel/*.parquet and moments.parquet.</summary>
public sealed class Dataset
{
    private readonly DatasetIndex index;
    private readonly Lazy<IReadOnlyDictionary<string, Moment>> moments;

    internal Dataset(string folder, DatasetIndex index, IReadOnlyList<Moment>? known = null)
    {
        (Folder, this.index) = (folder, index);
        moments = new(() =>
        {
            Workers workers = new(Environment.ProcessorCount);
            IReadOnlyList<Moment> all = known ?? DatasetMoments.Measure(index, PathOf, workers, report: _ => { });
            return new OrderedDictionary<string, Moment>(all.Select(x => KeyValuePair.Create(x.Name, x)));
        });
    }

    /// <summary>Where the files are.</summary>
    public string Folder { get; }

    /// <summary>The <see cref="Bundle.Hash"/> of the bundle that was simulated.</summary>
    public string BundleHash => index.Bundle;

    /// <summary>How many steps were taken from states outside the trained domain.</summary>
    public DomainReport Domain => index.Domain;

    /// <summary>That, and anything else that a user should hear, in words.</summary>
    public IReadOnlyList<string> Warnings => index.Warnings;

    /// <summary>
    /// The moments by name, computed from the Parquet files. Those that the data leave undefined are absent.
    /// </summary>
    public IReadOnlyDictionary<string, Moment> Moments => moments.Value;

    internal DatasetIndex Index => index;

    /// <summary>
    /// Whether the standard errors rest on spans of one economy's path, which understates them in a short run.
    /// </summary>
    internal bool HasRoughErrors => index.AggregateRisk && index.Settings.Economies == 1;

    /// <summary>Opens an earlier simulation.</summary>
    /// <exception cref="InputException">A part is missing or damaged, or belongs to another run.</exception>
    public static Dataset Open(string folder)
    {
        string marker = OutputFolder.Marker(folder, DatasetIndex.Layout);
        var index = Json.Read<DatasetIndex>(marker, File.ReadAllBytes(marker), DatasetIndex.NewestFormat);
        Dataset dataset = new(folder, index);
        dataset.CheckParts();
        return dataset;
    }

    /// <summary>Loads the aggregates: economy, t and the observables, in order of economy and then of time.</summary>
    public Table ReadAggregates()
    {
        Plan plan = index.Settings;
        string[] names = [.. index.AggregateColumns().Select(column => column.Name)];
        double[][] columns = [.. names.Select(_ => new double[plan.Economies * plan.Dates])];
        AggregateRows.ForEach(index, PathOf, names, (economy, date, row) =>
        {
            for (int i = 0; i < row.Length; i++) columns[i][economy * plan.Dates + date] = row[i];
        });
        return new(names.Zip(columns));
    }

    /// <summary>Writes moments.parquet again if it has gone or is damaged.</summary>
    internal void RestoreMomentsFile()
    {
        string path = PathOf(DatasetIndex.MomentsFile);
        byte[] content = DatasetMoments.ToParquet(index, Moments.Values);
        if (File.Exists(path) && IsReadable(path)) return;
        using OutputFolder folder = OutputFolder.Claim(Folder, DatasetIndex.Layout);
        folder.WriteNow(DatasetIndex.MomentsFile, content);

        static bool IsReadable(string path)
        {
            try
            {
                using ParquetInput file = new(path);
                return file.RowGroups > 0;
            }
            catch (InputException)
            {
                return false;
            }
        }
    }

    private string PathOf(string part) => Path.Combine(Folder, part);

    private void CheckParts()
    {
        string[] expected = [.. index.Parts()];
        string[] found = [.. new[] { DatasetIndex.AggregateFolder, DatasetIndex.PanelFolder }
            .Where(name => Directory.Exists(PathOf(name)))
            .SelectMany(name => Directory.GetFiles(PathOf(name), "*.parquet")
                .Select(path => $"{name}/{Path.GetFileName(path)}"))];
        Refuse(expected.Except(found), "lacks", "Simulate again.");

        IReadOnlyDictionary<string, string> metadata = index.Metadata();
        IEnumerable<string> foreign = found.Except(expected).Concat(expected.Where(IsForeign));
        Refuse(foreign, "has parts from another run:", "Remove them, or simulate again.");

        Dictionary<string, string> hashes = index.HashParts(PathOf, new(Environment.ProcessorCount));
        IEnumerable<string> altered = expected.Where(part => hashes[part] != index.Files.GetValueOrDefault(part));
        Refuse(altered, "has altered parts:", "Simulate again.");

        bool IsForeign(string part)
        {
            using ParquetInput file = new(PathOf(part));
            return metadata.Any(entry => file.Metadata.GetValueOrDefault(entry.Key) != entry.Value);
        }

        void Refuse(IEnumerable<string> parts, string fault, string remedy)
        {
            const int MostNamed = 5;
            string[] names = [.. parts];
            if (names.Length == 0) return;
            string more = names.Length > MostNamed ? $" and {names.Length - MostNamed} more" : "";
            throw new InputException($"{Folder} {fault} {string.Join(", ", names.Take(MostNamed))}{more}. {remedy}");
        }
    }
}
