using Ergodic.Models;
using Ergodic.Tests;
using Ergodic.Training;

namespace Ergodic.Benchmarks;

/// <summary>
/// The one error that stands for a model in the docs. It must be one that the untrained networks fail.
/// </summary>
/// <param name="Model">The model, at its defaults.</param>
/// <param name="Options">Those of its run.</param>
/// <param name="Measure">The name of the run's measurement.</param>
/// <param name="Meaning">That measurement, in words.</param>
/// <param name="Resolution">The reference's own error, or the measurement's noise. Nothing finer is reported.</param>
internal sealed record Headline(Model Model, string Options, string Measure, string Meaning, double Resolution)
{
    public const string TableHeader =
        "| Run | What is compared | Error | Untrained | Limit | Resolution | Seconds |\n"
        + "|---|---|---|---|---|---|---|";

    private static readonly Headline[] All =
    [
        new(new Krusell(), "--set sigma=0 --seed 0", "c, four starts",
            "c, at rest and from three displaced distributions", 3e-5),
        new(new KrusellQ(), "", "sigma_q, five states", "Volatility of q at five levels of wealth", 6e-3),
        new(new Frictions(), "--set sigma=0", "K's deviation", "K's path after a loss of 5% (absolute)", 3e-5),
        new(new Otc(), "", "level of R", "R in both regimes (absolute)", 1e-4),
        new(new Multicountry(), "--set J=5", "q", "q (absolute)", 3e-5),
        new(new Brusan(), "--seed 0", "q", "q (L2 norm)", 1e-8),
        new(new Banks(), "--seed 0", "v", "v (L2 norm)", 8e-5),
        new(new Hjb(), "", "loss over its floor, less 1", "The hedging loss, above the least possible", 1e-2),
        new(new Heston(), "", "g_y", "g_y at the start, which sets the hedging demand", 1e-8),
        new(new Growth(), "--set T=10", "consumption shares", "Consumption shares along paths", 1e-12),
        new(new Dsice(), "--set varrho=0 --set varsigma=0", "mu_0", "First abatement, without shocks", 4e-6),
        new(new Call(), "", "price", "The price", 1e-8),
        new(new Dividend(), "", "ratio", "The price-dividend ratio", 1e-7),
        new(new EpsteinZin(), "", "xi", "Utility over wealth", 1e-12),
    ];

    public static Headline? Of(Experiment experiment) =>
        All.SingleOrDefault(x => x.Model.Name == experiment.Model && x.Options == experiment.Options);

    /// <summary>Prints the table's row. False if the untrained networks meet the limit too.</summary>
    public bool Print(RunResult result)
    {
        Measurement trained = result.Errors!.Single(error => error.Name == Measure);
        Measurement untrained = result.Experiment.Untrained(Measure);
        string error = Math.Abs(trained.Error) < Resolution ? $"< {Resolution:0e0}" : $"{trained.Error:0.0e0}";
        Console.WriteLine(
            $"| `{result.Experiment.Name}` | {Meaning} | {error} | {untrained.Error:0.0e0} | {trained.Limit:0.#e0} "
            + $"| {Resolution:0e0} | {result.Seconds:0} |");
        return !untrained.Passed;
    }
}
