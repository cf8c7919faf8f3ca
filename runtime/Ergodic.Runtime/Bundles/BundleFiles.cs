using System.Globalization;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;

namespace Ergodic.Runtime;

/// <summary>
/// The files of a bundle, and the hashes that tie them together: the manifest holds the hash of every other file, and
/// the certificate holds the fingerprint of the manifest and of the graphs that it measured.
/// </summary>
internal static class BundleFiles
{
    public const string Policy = "policy.onnx", Value = "value.onnx", Volatility = "volatility.onnx";
    public const string Step = "step.onnx", Residual = "residual.onnx", Sample = "sample.onnx", Start = "start.onnx";
    public const string Default = "default.onnx", Terminal = "terminal.onnx", Ahead = "ahead.onnx";
    public const string ManifestFile = "manifest.json", CertificateFile = "certificate.json";
    public const string Training = "training.parquet", Trials = "trials.parquet", Malliavin = "malliavin.parquet";

    public static readonly FolderLayout Layout = new(
        "bundle", ManifestFile,
        [
            Policy, Value, Volatility, Step, Residual, Sample, Start, Terminal, Default, Ahead,
            CertificateFile, Training, Trials, Malliavin,
        ],
        (manifest, _) => FolderLayout.FilesOf(manifest));

    /// <summary>The graphs that give outputs at a point.</summary>
    public static readonly string[] PointGraphs = [Policy, Value, Volatility];

    /// <summary>
    /// Reads a bundle whole, so that what is used is what was checked. The hash is that of manifest.json.
    /// </summary>
    public static (Manifest Manifest, Certificate Certificate, Dictionary<string, byte[]> Files, string Hash) Read(
        string folder)
    {
        string manifestPath = OutputFolder.Marker(folder, Layout);
        byte[] manifestBytes = Content(manifestPath);
        Manifest manifest = Json.Read<Manifest>(manifestPath, manifestBytes, Manifest.NewestFormat);

        Dictionary<string, byte[]> files = [];
        foreach (string name in Layout.Entries.Where(manifest.Files.ContainsKey))
        {
            string path = Path.Combine(folder, name);
            files[name] = Content(path);
            if (Hash(files[name]) != manifest.Files[name])
                throw Altered(path, $"its SHA-256 is not the one in {ManifestFile}");
        }

        if (!files.TryGetValue(CertificateFile, out byte[]? certificateBytes))
            throw Altered(manifestPath, $"it lists no {CertificateFile}");
        Certificate certificate = Json.Read<Certificate>(Path.Combine(folder, CertificateFile), certificateBytes);
        if (certificate.Subject != Fingerprint(manifestBytes))
            throw Altered(manifestPath, $"{CertificateFile} was issued for another");
        if (certificate.Graphs != HashGraphs(files))
        {
            Check replaced = new("graphs_replaced", 1, 0, "1 if the graphs are not those that were measured");
            certificate = new([.. certificate.Checks, replaced]);
        }
        return (manifest, certificate, files, Hash(manifestBytes));
    }

    /// <summary>Adds the certificate and the manifest to the other files.</summary>
    public static Dictionary<string, byte[]> Seal(
        Manifest manifest, Certificate certificate, IReadOnlyDictionary<string, byte[]> others)
    {
        // The fingerprint covers the names of the files, so the certificate is listed before it is written.
        Dictionary<string, byte[]> files = new(others) { [CertificateFile] = [] };
        Certificate issued = new(certificate.Checks)
        {
            Subject = Fingerprint(ManifestWithHashes()),
            Graphs = HashGraphs(files),
        };
        files[CertificateFile] = Encoding.UTF8.GetBytes(Json.Write(issued));
        files[ManifestFile] = ManifestWithHashes();
        return files;

        byte[] ManifestWithHashes()
        {
            Dictionary<string, string> hashes = files.ToDictionary(file => file.Key, file => Hash(file.Value));
            return Encoding.UTF8.GetBytes(Json.Write(manifest with { Files = hashes }));
        }
    }

    private static string Hash(byte[] content) => Convert.ToHexStringLower(SHA256.HashData(content));

    private static string HashGraphs(Dictionary<string, byte[]> files)
    {
        IEnumerable<string> hashes = files.Keys
            .Where(name => Path.GetExtension(name) == ".onnx")
            .Order(StringComparer.Ordinal)
            .Select(name => Hash(files[name]));
        return Hash(Encoding.UTF8.GetBytes(string.Concat(hashes)));
    }

    // Covers every name and value but the hashes of the files, and not the layout of the text.
    private static string Fingerprint(byte[] manifest)
    {
        using var document = JsonDocument.Parse(manifest);
        return Hash(Encoding.UTF8.GetBytes(Canonical(document.RootElement, "")));
    }

    // One spelling of a JSON value, with its fields in order of name and its numbers as bits.
    private static string Canonical(JsonElement element, string path)
    {
        if (path.StartsWith("/files/", StringComparison.Ordinal)) return "";
        switch (element.ValueKind)
        {
            case JsonValueKind.Object:
                IEnumerable<string> fields = element.EnumerateObject()
                    .OrderBy(field => field.Name, StringComparer.Ordinal)
                    .Select(field => $"{field.Name}:{Canonical(field.Value, $"{path}/{field.Name}")}");
                return "{" + string.Join(",", fields) + "}";
            case JsonValueKind.Array:
                return "[" + string.Join(",", element.EnumerateArray().Select(item => Canonical(item, path))) + "]";
            case JsonValueKind.Number:
                // Adding zero turns -0 into 0.
                return BitConverter.DoubleToInt64Bits(element.GetDouble() + 0.0).ToString(CultureInfo.InvariantCulture);
            default:
                return $"\"{element}\"";
        }
    }

    private static byte[] Content(string path) => File.Exists(path)
        ? File.ReadAllBytes(path)
        : throw new InputException($"{path} is missing. Copy the bundle again, or train it anew.");

    private static InputException Altered(string path, string sign) =>
        new($"{path} is truncated or altered: {sign}. Copy the bundle again, or train it anew.");
}
