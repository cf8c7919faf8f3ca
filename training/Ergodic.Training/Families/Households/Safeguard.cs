namespace Ergodic.Training;

/// <summary>
/// Watches the rounds for divergence. Policy iteration with a fitted function is not a contraction: noise in a
/// network's derivatives enters the next targets, and can grow from round to round. By the time that shows, the noise
/// is in the weights. So the first setback starts again, with lower rates. Later ones go back to the best round, and
/// add damping. Checkpoints hold this under these names.
/// </summary>
/// <param name="Setbacks">How often training has gone back.</param>
/// <param name="LeastError">The least error of any round since, over the unknowns' scales.</param>
/// <param name="Refuge">The state of the solver to go back to.</param>
/// <param name="HighRounds">How many rounds in a row have had an error far above the least.</param>
internal sealed record Safeguard(
    int Setbacks = 0, double LeastError = double.MaxValue, byte[]? Refuge = null, int HighRounds = 0)
{
    public const int MostSetbacks = 4;

    // An error this many times the least is high. One odd economy can make it so, but not for several rounds.
    private const double Rise = 4;
    private const int MostHighRounds = 3;

    /// <summary>The factor on Adam's rate, and on the least-squares step.</summary>
    public double StepShare => Setbacks == 0 ? 1 : 0.4 * Math.Pow(0.5, Setbacks);

    /// <summary>The yearly rate that is added to each unknown's damping.</summary>
    public double ExtraDamping => Setbacks <= 1 ? 0 : 0.1 * Math.Pow(2, Setbacks);

    public bool HasDiverged => HighRounds >= MostHighRounds;

    /// <summary>The same, after a round with the least error yet.</summary>
    public Safeguard Improved(double error, Func<byte[]> snapshot) =>
        this with { LeastError = error, Refuge = Setbacks == 0 ? Refuge ?? snapshot() : snapshot() };

    public Safeguard After(double error) => this with
    {
        HighRounds = !double.IsFinite(error) ? MostHighRounds : error / Rise > LeastError ? HighRounds + 1 : 0,
    };
}
