using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>
/// Estimates a dividend bundle without jumps, whose growth rate is an Ornstein-Uhlenbeck process, on samples drawn from
/// that process's exact law.
/// </summary>
internal static class InferenceAccuracy
{
    public const double Kappa = 1, Sigma = 0.02, Mean = 0.02;

    public const string Options = "--set lam=0 --set r=0.05 --range kappa=0.5:1.8 --range sigma_g=0.015:0.025";

    /// <summary>A stationary quarterly series.</summary>
    public static double[] Series(int seed, int quarters)
    {
        RandomKey key = new(seed, Purpose.Training);
        double spread = Sigma / Math.Sqrt(2 * Kappa), persistence = Math.Exp(-Kappa / 4), gap = spread * key[-1].Normal;
        return [.. Enumerable.Range(0, quarters)
            .Select(t => Mean
                + (gap = persistence * gap + spread * Math.Sqrt(1 - persistence * persistence) * key[t].Normal))];
    }

    public static string Csv(double[] series) =>
        "date,g\n" + string.Concat(series.Select((g, t) => $"{1500 + t / 4}Q{t % 4 + 1},{g}\n"));

    /// <summary>
    /// The shares of samples whose 95% interval misses each parameter, and in which the J test rejects at 5%.
    /// </summary>
    public static (double Kappa, double Sigma, double Rejected) Rates(Bundle bundle, int samples, int quarters)
    {
        using Scratch scratch = new();
        var found = new Estimation[samples];
        new Workers(Environment.ProcessorCount).ForEach(samples, (i, stop) => found[i] = Estimator.Run(
            bundle,
            new()
            {
                Data = scratch.Write($"{i}.csv", Csv(Series((int)i, quarters))),
                Economies = 4, BurnIn = 5, Starts = 2, Seed = i, Threads = 1,
            },
            stop, certifies: false));
        double Missed(int i, double truth) =>
            found.Count(x => truth < x.Parameters[i].Lower || truth > x.Parameters[i].Upper) / (double)samples;
        return (Missed(0, Kappa), Missed(1, Sigma), found.Count(x => x.JTest!.PValue < 0.05) / (double)samples);
    }

    public static IEnumerable<Measurement> Coverage(Bundle bundle)
    {
        (double kappa, double sigma, double rejected) = Rates(bundle, samples: 200, quarters: 800);
        yield return new("share of intervals that miss kappa", kappa, 0.1) { AtLeast = 0.01 };
        yield return new("that miss sigma_g", sigma, 0.1) { AtLeast = 0.01 };
        yield return new("share of J tests that reject", rejected, 0.1) { AtLeast = 0.02 };
    }
}
