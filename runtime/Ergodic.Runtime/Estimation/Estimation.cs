using System.Globalization;
using System.Text;

namespace Ergodic.Runtime;

/// <summary>An estimated parameter.</summary>
/// <param name="Name">Its name.</param>
/// <param name="Value">The estimate.</param>
/// <param name="StandardError">Its sandwich standard error, which allows for the simulation's noise.</param>
/// <param name="Lower">The lower end of its 95% confidence interval.</param>
/// <param name="Upper">The upper end.</param>
public sealed record ParameterEstimate(string Name, double Value, double StandardError, double Lower, double Upper);

/// <summary>The test that the moments which the parameters cannot match are within sampling error.</summary>
/// <param name="Statistic">Hansen's J.</param>
/// <param name="DegreesOfFreedom">The independent moments, less the parameters that no bound holds.</param>
/// <param name="PValue">The chance of a larger J if the model is right.</param>
public sealed record JTest(double Statistic, int DegreesOfFreedom, double PValue);

/// <summary>What the simulated method of moments found.</summary>
public sealed class Estimation
{
    // The tables, each of which is saved under its name.
    internal const string Estimates = "estimates", Fit = "fit", Jacobian = "jacobian", Sensitivity = "sensitivity";
    internal const string SingularValues = "singular_values", Profile = "profile", Starts = "starts";
    internal const string CertificateTable = "certificate", Series = "series";

    private static readonly string[] Files =
    [
        .. new[] { Estimates, Fit, Jacobian, SingularValues, Sensitivity, Profile, Starts, CertificateTable }
            .Select(table => table + ".parquet"),
    ];

    // Only an estimation whose index describes its data has the table of series.
    internal static readonly FolderLayout Layout = new(
        "estimation", "estimation.json", [.. Files, $"{Series}.parquet"],
        (index, folder) => FolderLayout.Always(Files, field: "bundle")(index, folder)
            .Concat(index.TryGetProperty("data", out _) ? [$"{Series}.parquet"] : []));

    private readonly Header header;

    internal Estimation(
        Header header,
        IReadOnlyList<ParameterEstimate> parameters,
        Dictionary<string, (string Name, Array Values)[]> tables)
    {
        (this.header, Parameters) = (header, parameters);
        Tables = new(tables)
        {
            [Estimates] =
            [
                ("parameter", parameters.Select(x => x.Name).ToArray()),
                ("estimate", parameters.Select(x => x.Value).ToArray()),
                ("se", parameters.Select(x => x.StandardError).ToArray()),
                ("lower", parameters.Select(x => x.Lower).ToArray()),
                ("upper", parameters.Select(x => x.Upper).ToArray()),
            ],
        };
    }

    /// <summary>The estimates, in the order of the bundle's ranges.</summary>
    public IReadOnlyList<ParameterEstimate> Parameters { get; }

    /// <summary>The J test, if there are more moments than parameters and the targets have sampling error.</summary>
    public JTest? JTest => header.JTest;

    /// <summary>What a user should hear, such as that a parameter is weakly identified.</summary>
    public IReadOnlyList<string> Warnings => header.Warnings;

    /// <summary>How the moments and their covariance were computed, in words.</summary>
    internal string Method => header.Method;

    internal string Intervals => header.Intervals;

    internal Dictionary<string, (string Name, Array Values)[]> Tables { get; }

    /// <summary>
    /// Writes estimates.parquet, a Parquet table for each diagnostic, and the rest in estimation.json.
    /// </summary>
    public void Save(string folder)
    {
        using OutputFolder output = OutputFolder.Claim(folder, Layout);
        Save(output);
    }

    internal void Save(OutputFolder output)
    {
        Dictionary<string, string> metadata = new()
        {
            ["ergodic.format"] = header.Format.ToString(CultureInfo.InvariantCulture),
            ["ergodic.model"] = header.Model,
            ["ergodic.bundle"] = header.Bundle,
            ["ergodic.settings"] = Json.Write(header.Settings),
        };
        foreach ((string name, var columns) in Tables)
            output.Write($"{name}.parquet", ParquetOutput.Bytes(columns, metadata));
        output.Write(Layout.Marker, Encoding.UTF8.GetBytes(Json.Write(header)));
        output.Commit();
    }

    internal sealed record Header(
        int Format, string Model, string Bundle, EstimationSettings Settings, string Method,
        IReadOnlyList<string> Warnings, JTest? JTest = null, DataSummary? Data = null, bool NoiseOnly = false)
    {
        /// <summary>What the estimates' intervals are, in words.</summary>
        internal string Intervals => NoiseOnly
            ? "with the simulation's noise alone, which is no confidence interval"
            : "with 95% intervals";
    }
}
