using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>
/// A Markov chain over the agents' types, for a log income that follows an Ornstein-Uhlenbeck process.
/// </summary>
public sealed class IncomeChain
{
    /// <summary>
    /// Rouwenhorst's chain in continuous time. It has the process's own variance and autocorrelation.
    /// </summary>
    /// <param name="types">The count of its states.</param>
    /// <param name="reversion">The yearly rate at which log income reverts to its mean.</param>
    /// <param name="deviation">The long-run standard deviation of log income.</param>
    public IncomeChain(int types, Tensor reversion, Tensor deviation)
    {
        if (types < 2) throw new ArgumentException($"A chain needs 2 types or more, not {types}.");

        // The type counts how many of some independent coins are up. Each flips at half the rate of reversion.
        int coins = types - 1;
        Tensor shares = Tensor.Matrix(types, 1, (up, _) => MathNet.Numerics.Distributions.Binomial.PMF(0.5, coins, up));
        Tensor levels = Tensor.Exp(deviation * Tensor.Matrix(types, 1, (up, _) => (2 * up - coins) / Math.Sqrt(coins)));
        Income = levels / (shares * levels).Sum();

        Tensor Rate(int from, int to) => reversion / 2 * (to == from + 1 ? coins - from : to == from - 1 ? from : 0);
        int[] all = [.. Enumerable.Range(0, types)];
        Rates = [.. all.Select(from => Array.ConvertAll(all, to => Rate(from, to)))];
    }

    /// <summary>Each type's income, as a table. Its mean over the long-run shares of the types is 1.</summary>
    public Tensor Income { get; }

    /// <summary>The rate from each type to each other, for <see cref="Motion"/>.</summary>
    public Tensor[][] Rates { get; }
}
