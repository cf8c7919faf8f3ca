namespace Ergodic.Runtime;

/// <summary>One self-contained HTML page on a folder of results, with its figures also as PNG files.</summary>
/// <example>
/// <code>
/// Console.WriteLine(Report.Write("out/model").Page);
/// </code>
/// </example>
public sealed class Report
{
    private static readonly (FolderLayout Layout, Action<ReportPage, string> Add)[] Kinds =
    [
        (BundleFiles.Layout, BundleReport.Add), (DatasetIndex.Layout, SimulationReport.Add),
        (ImpulseResponse.Layout, ResponseReport.Add), (Estimation.Layout, EstimationReport.Add),
    ];

    private Report(string page, IReadOnlyList<string> figures, IReadOnlyList<string> warnings) =>
        (Page, Figures, Warnings) = (page, figures, warnings);

    /// <summary>The full path of report.html.</summary>
    public string Page { get; }

    /// <summary>The full paths of the PNG files, in the page's order.</summary>
    public IReadOnlyList<string> Figures { get; }

    /// <summary>What the page warns of, such as that the bundle is not certified.</summary>
    public IReadOnlyList<string> Warnings { get; }

    /// <summary>
    /// Reports on the bundle, simulation, impulse response or estimation in a folder: on each that it holds.
    /// </summary>
    /// <param name="folder">The folder of results.</param>
    /// <param name="output">
    /// Where to write; by default its subfolder <c>report</c>. An earlier report there is replaced only once this one
    /// is whole. </param>
    /// <param name="cancellation">Stops the work and leaves the output folder as it was.</param>
    /// <exception cref="InputException">
    /// The results are missing or damaged, or other files would be replaced.
    /// </exception>
    public static Report Write(string folder, string? output = null, CancellationToken cancellation = default)
    {
        var held = Kinds.Where(kind => Holds(folder, kind.Layout)).ToArray();
        if (held.Length == 0)
        {
            string fault = File.Exists(folder) ? "is a file"
                : Directory.Exists(folder) ? "holds no results"
                : "does not exist";
            throw new InputException(
                $"'{folder}' {fault}. Name a bundle, or a folder that simulate, irf or estimate wrote.");
        }

        output ??= Path.Combine(folder, ReportFolder.Usual);
        using OutputFolder target = OutputFolder.Claim(output, ReportFolder.Layout);
        ReportPage page = new(cancellation);
        foreach (var kind in held) kind.Add(page, folder);
        ReportFolder.Publish(target, folder, page.Model, page.Html(), page.Figures);
        IEnumerable<string> figures = page.Figures.Select(figure => PathOf(figure.File));
        return new(PathOf(ReportFolder.PageFile), [.. figures], page.Warnings);

        string PathOf(string name) => Path.GetFullPath(Path.Combine(target.Root, name));
    }

    // A run that was killed during its commit has no marker until a reader finishes the move.
    private static bool Holds(string folder, FolderLayout layout) => folder.Length > 0
        && new[] { layout.Marker, layout.Stage("ready"), layout.Stage("placing") }
            .Any(name => Path.Exists(Path.Combine(folder, name)));
}
