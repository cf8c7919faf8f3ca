using static Ergodic.Runtime.ReportPage;

namespace Ergodic.Runtime;

/// <summary>A bundle's part of a report: what was solved, how well, and the solution.</summary>
internal static class BundleReport
{
    private const int MostEntries = 8;

    public static void Add(ReportPage page, string folder)
    {
        using Bundle bundle = Bundle.Open(folder, allowUncertified: true, Device.Cpu);
        (Manifest manifest, Certificate certificate) = (bundle.Manifest, bundle.Certificate);
        page.Title(manifest.Model, certificate.Certified ? "solution" : "UNCERTIFIED solution");
        page.Text(manifest.Description);
        if (certificate.Certified)
        {
            page.Approve($"Certified: all {certificate.Checks.Count} checks passed.");
        }
        else
        {
            page.Warn([$"NOT CERTIFIED: {certificate.Failures}. Do not rely on this solution."], loudly: true);
            page.Stamp = "NOT CERTIFIED";
        }
        page.Text($"Preset {manifest.Preset}, seed {manifest.Seed}, bundle {bundle.Hash}.");

        page.Heading("Parameters and results");
        page.Table(
            ["parameter", "value"],
            manifest.Parameters.Select(x => new[] { x.Key, Entries(x.Value) + Range(x.Key) }));
        page.Table(["result", "value", "unit", "meaning"], manifest.Results.Select(x =>
        {
            Variable? variable = manifest.Variables.GetValueOrDefault(x.Key);
            return new[] { x.Key, Entries(x.Value), variable?.Unit ?? "", variable?.Description ?? "" };
        }));

        page.Heading("Certificate");
        page.Table(
            ["check", "value", "limit", "verdict", "measures"],
            certificate.Checks.Select(check => new[]
            {
                check.Name, check.Value == double.MaxValue ? "NaN" : Number(check.Value, 2), Number(check.Limit, 2),
                check.Passed ? "passed" : "FAILED", check.Description,
            }),
            failed: row => row[3] == "FAILED");

        new FunctionReport(page, bundle).Add();
        if (manifest.Files.ContainsKey(BundleFiles.Training))
        {
            TrainingReport.Add(
                page, new(folder, BundleFiles.Training),
                manifest.Files.ContainsKey(BundleFiles.Trials) ? new(folder, BundleFiles.Trials) : null);
        }

        string Range(string name) => manifest.Ranged.Contains(name)
            ? $" (solved from {Number(manifest.InRange(name, 0))} to {Number(manifest.InRange(name, 1))})"
            : "";
    }

    private static string Entries(Numbers numbers) =>
        string.Join(", ", numbers.Entries.Take(MostEntries).Select(x => Number(x)))
        + (numbers.Entries.Length > MostEntries ? $" … ({numbers.Entries.Length} in all)" : "");
}
