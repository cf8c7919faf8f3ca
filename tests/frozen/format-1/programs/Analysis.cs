// Uses every public class of the runtime on the stored files. Its arguments are their folder and a folder to write in.
#:package Ergodic.Runtime@0.1.0
#:property PublishAot=false
using Ergodic.Runtime;

(string stored, string output) = (args[0], args[1]);
using Bundle bundle = Bundle.Open($"{stored}/households", allowUncertified: false, device: Device.Cpu);
Expect("model", bundle.Model == "investment" && bundle.Hash.Length == 64 && bundle.Parameters["delta"].Value == 0.2);
Expect("certificate", bundle.Certificate.Certified && bundle.Verify(seed: 1).Checks.All(check => check.Passed));

Evaluation at = bundle.Evaluate(new Table(("k", [3, 4, 50]), ("strong", [0, 1, 1])), start: null);
Expect("policy", Math.Abs(at.Table["i"][0] - at.Table["q"][0] / 2) < 1e-12 && at.Table.RowCount == 3);
Expect("domain", at.Domain is { Checked: 3, Outside: 1, Excursions: [{ Variable: "k", High: 8, Count: 1 }] });
Directory.CreateDirectory(output);
using (StreamWriter file = new($"{output}/policy.csv")) at.Table.WriteCsv(file);
Expect("table", Table.ReadCsv($"{output}/policy.csv").Names.SequenceEqual(at.Table.Names));

SimulationSettings settings = new()
{
    Economies = 9, Agents = 20, Years = 3, Every = 1, Dt = 0.025, BurnIn = 0, Seed = 0, NoShocks = false, Threads = 1,
    Set = new Dictionary<string, double>(), Start = null,
};
Dataset data = bundle.Simulate($"{output}/run", settings, progress: null, cancellation: CancellationToken.None);
(string _, double mean, double error) = data.Moments["mean_K"];
Expect("moments", Math.Abs(mean - Dataset.Open($"{stored}/sharded-run-whole").Moments["mean_K"].Value) < 1e-8 && error > 0);
Expect("aggregates", data.ReadAggregates().RowCount == 36 && data.BundleHash == bundle.Hash && data.Warnings.Count == 0);

ImpulseResponse response = bundle.Respond(new ResponseSettings { Shock = "W", Paths = 20, Years = 2, Every = 0.25 });
Expect("response", response.Observables.Contains("K") && Math.Abs(response["z"]["no_shocks"][0] - 0.1) < 1e-6);
response.Save($"{output}/responses");
Report report = Report.Write($"{output}/responses", output: null);
Expect("report", File.Exists(report.Page) && report.Figures.All(File.Exists));

using Bundle ranged = Bundle.Open($"{stored}/ranged");
Estimation found = ranged.Estimate(new EstimationSettings
{
    Data = $"{stored}/estimation-inputs/growth.csv", Moments = $"{stored}/estimation-inputs/moments.toml",
    Weights = Weighting.Optimal, Economies = 4,
});
ParameterEstimate kappa = found.Parameters[0];
Expect("estimate", kappa is { Name: "kappa", Lower: < 0.5, Upper: > 0.5 } && found.JTest is { DegreesOfFreedom: 1 });
found.Save($"{output}/estimation");

try
{
    Bundle.Open($"{output}/nowhere");
    Expect("refusal", false);
}
catch (InputException)
{
    Console.WriteLine("All as expected.");
}

static void Expect(string what, bool holds)
{
    if (!holds) throw new SolutionException($"Not as expected: {what}.");
}
