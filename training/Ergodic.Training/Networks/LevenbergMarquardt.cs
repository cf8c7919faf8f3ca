using Ergodic.Export;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Damped Gauss-Newton steps on one residual a sample. The loss is a pseudo-Huber one: squares for ordinary residuals, and less
/// for the few that would otherwise decide everything. A sample so near a singularity that its residual is far steeper than
/// the others' sits out the step, since no step of useful length would follow its linearisation.
/// </summary>
internal sealed class LevenbergMarquardt : IDisposable
{
    // Samples are shared among a fixed number of lanes, so that threads cannot change the rounding.
    private const int Lanes = 4, Tries = 8, NumbersInChunk = 300_000;
    private const double OutlierSize = 8, SingularSteepness = 30, LeastDamping = 1e-13;

    private readonly Workbench bench;
    private readonly NetworkSet networks;
    private readonly SampleGradients gradients;
    private readonly TorchProgram values;

    public LevenbergMarquardt(IReadOnlyList<Tensor> inputs, Tensor residual, NetworkSet networks, Workbench bench)
    {
        (this.bench, this.networks) = (bench, networks);
        gradients = new(inputs, networks.Weights, residual, bench.Device);
        values = new([.. inputs, .. networks.Weights], [residual], bench.Device);
    }

    /// <summary>
    /// The share of the mean curvature that is added to every direction. It is all the state that a checkpoint needs.
    /// </summary>
    public double Damping { get; set; } = 1e-3;

    /// <summary>One step, kept only if it lowers the loss. Returns the root mean square of the residuals before it.</summary>
    public double Step(torch.Tensor[] samples)
    {
        using var scope = torch.NewDisposeScope();
        torch.Tensor[] parts = InLanes(samples, chunk =>
        {
            (torch.Tensor value, torch.Tensor gradient) = gradients.Run([.. chunk, .. networks.Parameters]);
            return torch.cat([value.unsqueeze(1), gradient], 1);
        });
        torch.Tensor residuals = torch.cat([.. parts.Select(part => part.select(1, 0))]);
        torch.Tensor steepness = torch.cat([.. parts.Select(part => part.norm(1, keepdim: false))]);
        double size = residuals.square().mean().sqrt().ToDouble(), threshold = OutlierSize * residuals.abs().median().ToDouble();
        if (!double.IsFinite(size) || threshold == 0) return size;
        double steepest = SingularSteepness * steepness.median().ToDouble();

        // One product gives both the curvature and the gradient, since the residuals are the first column.
        bench.ForEach(Lanes, lane =>
        {
            torch.Tensor weights = ((parts[lane].narrow(1, 0, 1) / threshold).square() + 1).pow(-0.25);
            torch.Tensor rows = parts[lane].mul_(weights * (parts[lane].norm(1, keepdim: true) < steepest));
            parts[lane] = rows.t().matmul(rows).DetachFromDisposeScope();
        });
        foreach (torch.Tensor part in parts) scope.Attach(part);
        torch.Tensor products = torch.stack(parts).sum(dim: 0);
        long count = products.size(0) - 1;
        torch.Tensor curvature = products.narrow(0, 1, count).narrow(1, 1, count);
        torch.Tensor lossGradient = products.narrow(0, 1, count).narrow(1, 0, 1);
        Search(samples, curvature, lossGradient, Loss, Loss(residuals));
        return size;

        double Loss(torch.Tensor errors) =>
            (((errors / threshold).square() + 1).sqrt() * (steepness < steepest)).mean().ToDouble();
    }

    public void Dispose()
    {
        gradients.Dispose();
        values.Dispose();
    }

    private void Search(
        torch.Tensor[] samples, torch.Tensor curvature, torch.Tensor gradient, Func<torch.Tensor, double> loss, double before)
    {
        torch.Tensor ridge = curvature.diagonal().mean()
            * torch.eye(curvature.size(0), dtype: curvature.dtype, device: curvature.device);
        torch.Tensor[] start = [.. networks.Parameters.Select(parameter => parameter.detach())];
        for (int attempt = 0; attempt < Tries; attempt++, Damping = Math.Min(Damping * 4, 1))
        {
            torch.Tensor step = torch.linalg.solve_ex(curvature + Damping * ridge, gradient).Item1;
            torch.Tensor[] trial =
                [.. start.Zip(step.split([.. start.Select(x => x.numel())]), (old, change) => old - change.reshape(old.shape))];
            if (!(loss(torch.cat(InLanes(samples, chunk => values.Run([.. chunk, .. trial])[0]))) < before)) continue;
            foreach ((torch.Tensor weights, torch.Tensor better) in start.Zip(trial)) weights.copy_(better);
            if (attempt == 0) Damping = Math.Max(Damping / 3, LeastDamping);
            return;
        }
    }

    // Each lane's samples go through in chunks that fit the cache.
    private torch.Tensor[] InLanes(torch.Tensor[] samples, Func<torch.Tensor[], torch.Tensor> run)
    {
        long count = samples[0].size(0), most = bench.OnCpu ? Math.Max(NumbersInChunk / gradients.LargestTensor, 8) : count;
        var results = new torch.Tensor[Lanes];
        bench.ForEach(Lanes, lane =>
        {
            List<torch.Tensor> pieces = [];
            for (long first = count * lane / Lanes, end = count * (lane + 1) / Lanes; first < end; first += most)
            {
                using var scope = torch.NewDisposeScope();
                pieces.Add(run([.. samples.Select(sample => sample.narrow(0, first, Math.Min(most, end - first)))])
                    .MoveToOuterDisposeScope());
            }
            results[lane] = torch.cat(pieces).clone().DetachFromDisposeScope();
        });
        return [.. results.Select(result =>
        {
            using (result) return result.alias();
        })];
    }
}
