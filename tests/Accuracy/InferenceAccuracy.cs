using System.Text;
using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>How often intervals cover the truth, and the J test rejects it, over samples from a known model.</summary>
internal static class InferenceAccuracy
{
    public const double Kappa = 1, Sigma = 0.02, Mean = 0.02;

    /// <summary>A dividend without jumps, whose growth rate is an Ornstein-Uhlenbeck process.</summary>
    public const string Options = "--set lam=0 --set r=0.05 --range kappa=0.05:1.5 --range sigma_g=0.005:0.015";

    /// <summary>A stationary quarterly series from that process's exact law.</summary>
    public static double[] Series(int seed, int quarters, double kappa = Kappa, double sigma = Sigma)
    {
        RandomKey key = new(seed, Purpose.Training);
        double spread = sigma / Math.Sqrt(2 * kappa), persistence = Math.Exp(-kappa / 4), gap = spread * key[-1].Normal;
        return [.. Enumerable.Range(0, quarters)
            .Select(t => Mean
                + (gap = persistence * gap + spread * Math.Sqrt(1 - persistence * persistence) * key[t].Normal))];
    }

    public static string Csv(double[] series) =>
        "date,g\n" + string.Concat(series.Select((g, t) => $"{1500 + t / 4}Q{t % 4 + 1},{g}\n"));

    /// <summary>Samples of 200 quarters of the dividend's growth rate.</summary>
    public static Rates OfSeries(Bundle bundle, double kappa, int samples, EstimationSettings settings)
    {
        Dictionary<string, double> truth = new() { ["kappa"] = kappa, ["sigma_g"] = 0.01 };
        return Estimate(bundle, truth, samples, settings, (seed, _) => Csv(Series(seed, 200, kappa, truth["sigma_g"])));
    }

    /// <summary>
    /// Surveys of one krusell economy over ten years. Each quarter some households enter, and stay for four. Those who
    /// consume little on entry are sampled at a third of the others' rate, and have three times their weight.
    /// </summary>
    public static Rates OfRotatingPanel(Bundle bundle, int samples, EstimationSettings settings)
    {
        const int Quarters = 40, Entrants = 20, Interviews = 4, Weight = 3;
        const double LittleConsumption = 3.3;
        Dictionary<string, double> truth = new() { ["sigma"] = 0.025, ["rho"] = 0.04 };
        using Scratch files = new();
        string choices = "unit = 'id'\nweight = 'weight'\nmoments = ['mean_c', 'sd_c', 'mean_r', 'sd_growth_Y']";
        settings = settings with { Moments = files.Write("m.toml", choices), Dt = 0.25, BurnIn = 10 };
        return Estimate(bundle, truth, samples, settings, Survey);

        string Survey(int seed, string folder)
        {
            bundle.Simulate(folder, new()
            {
                Agents = Quarters * Entrants,
                Years = Quarters / 4,
                Every = 0.25,
                Dt = settings.Dt,
                BurnIn = settings.BurnIn.Value,
                Seed = seed,
                Set = truth,
                Threads = 1,
            });
            (DataFile panel, DataFile totals) =
                (DataFile.Read($"{folder}/panel"), DataFile.Read($"{folder}/aggregates"));
            var c = panel.Numbers("agent").Zip(panel.Numbers("t"), panel.Numbers("c"))
                .ToDictionary(row => ((int)row.First, (int)(4 * row.Second)), row => row.Third);
            (double[] r, double[] output) = (totals.Numbers("r"), totals.Numbers("Y"));

            StringBuilder csv = new("id,t,weight,c,r,Y\n");
            for (int id = 0; id < Quarters * Entrants; id++)
            {
                int entry = id / Entrants, weight = c[(id, entry)] < LittleConsumption ? Weight : 1;
                if (new RandomKey(seed, Purpose.Training)[id].Uniform > 1.0 / weight) continue;
                for (int t = entry; t < Math.Min(entry + Interviews, Quarters); t++)
                    csv.Append(null, $"{id},{t / 4.0},{weight},{c[(id, t)]},{r[t]},{output[t]}\n");
            }
            return csv.ToString();
        }
    }

    // The function makes a sample from its seed, and may write in a folder.
    private static Rates Estimate(
        Bundle bundle, Dictionary<string, double> truth, int samples, EstimationSettings settings,
        Func<int, string, string> sample)
    {
        var found = new Estimation[samples];
        new Workers(Environment.ProcessorCount).ForEach(samples, (i, stop) =>
        {
            using Scratch scratch = new();
            string data = scratch.Write("data.csv", sample((int)i, scratch["run"]));
            found[i] =
                Estimator.Run(bundle, settings with { Data = data, Seed = i, Threads = 1 }, stop, certifies: false);
        });
        double Missed(string name) => found.Select(x => x.Parameters.Single(estimate => estimate.Name == name))
            .Count(estimate => truth[name] < estimate.Lower || truth[name] > estimate.Upper) / (double)samples;
        return new(
            truth.Keys.ToDictionary(name => name, Missed), found.Count(x => x.JTest!.PValue < 0.05) / (double)samples);
    }

    /// <summary>The shares of samples whose 95% interval misses each parameter, and in which J rejects at 5%.</summary>
    public sealed record Rates(Dictionary<string, double> Missed, double Rejected)
    {
        public IEnumerable<Measurement> Measurements(string samples) =>
        [
            .. Missed.Select(
                x => new Measurement($"{samples}: intervals that miss {x.Key}", x.Value, 0.1) { AtLeast = 0.02 }),
            new($"{samples}: J tests that reject", Rejected, 0.09) { AtLeast = 0.02 },
        ];
    }
}
