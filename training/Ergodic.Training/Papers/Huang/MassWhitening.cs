using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Scales the inputs of networks that see every mass. The map is linear and invertible, so nothing is lost: it takes
/// cumulative masses, removes what the leading features predict of them, and turns the rest to principal components.
/// </summary>
internal static class MassWhitening
{
    // A component is scaled by ComponentSize / √(its variance + VarianceFloor × the greatest variance).
    private const double ComponentSize = 0.5, VarianceFloor = 0.003;

    // Keeps what never varies from being divided by zero.
    private const double Tiny = 1e-12;

    /// <param name="samples">By rows: the scalar states, the agents' mean, and each mass.</param>
    /// <param name="model">The model.</param>
    public static Whitening Fit(torch.Tensor samples, HouseholdModel model)
    {
        using var scope = torch.NewDisposeScope();
        samples = samples.cpu();
        (int leading, int nodes, long count) = (model.BeforeSummaries, model.Agents.Grid.Count, samples.size(0));
        torch.Tensor Identity(long size) => torch.eye(size, dtype: samples.dtype);
        torch.Tensor mean = samples.mean([0]), centred = samples - mean;

        // Each of these matrices takes the features to some of the inputs.
        torch.Tensor[] select = Identity(samples.size(1)).split([leading, model.Agents.Types * nodes], dim: 1);
        torch.Tensor standardise = select[0] / centred.matmul(select[0]).std(0).clamp_min(Tiny);
        torch.Tensor cumulate = select[1].reshape(-1, model.Agents.Types, nodes).cumsum(2).flatten(1);

        torch.Tensor leaders = centred.matmul(standardise);
        torch.Tensor coefficients = torch.linalg.solve(
            leaders.t().matmul(leaders) / count + Tiny * Identity(leading),
            leaders.t().matmul(centred.matmul(cumulate)) / count);
        torch.Tensor unpredicted = cumulate - standardise.matmul(coefficients);

        torch.Tensor shapes = centred.matmul(unpredicted);
        (torch.Tensor variances, torch.Tensor axes) = torch.linalg.eigh(shapes.t().matmul(shapes) / count, 'L');
        torch.Tensor sizes = (variances + VarianceFloor * variances.max() + Tiny).sqrt();
        torch.Tensor map = torch.cat([standardise, unpredicted.matmul(axes) * ComponentSize / sizes], dim: 1);
        return new(SolverContext.Download(mean), SolverContext.Download(map), Low: [], High: []);
    }
}
