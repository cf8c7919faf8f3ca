using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;
using TorchSharp.Modules;

namespace Ergodic.Training;

/// <summary>
/// Fits a network to targets by mean squares, with Adam in float32, over as many calls as there are rounds of targets.
/// </summary>
internal sealed class Regression : IDisposable
{
    private const int BatchSize = 128, WarmUpSteps = 10;

    private readonly TorchProgram forward;
    private readonly Parameter all;
    private readonly Adam adam;

    public Regression(int inputs, int[] hidden, int outputs, RandomKey key, Backend backend)
    {
        Network = new(inputs, hidden, outputs, key, backend.Device, torch.ScalarType.Float32);
        Tensor input = Tensor.Input("features", inputs);
        forward = new(
            [input, .. Network.Weights], [Network.Apply(input), Network.Basis(input)], backend, torch.ScalarType.Float32);

        // Adam takes far fewer operations on one vector. Gradients end near 1e-8, where the usual epsilon would stall them.
        all = new(Network.Parameters.Flatten());
        adam = torch.optim.Adam([all], beta2: 0.99, eps: 1e-12);
    }

    public Network Network { get; }

    /// <summary>
    /// The rate warms up, then falls to zero over the second half of the steps, so that no noise is left in the weights.
    /// </summary>
    public void Fit(torch.Tensor inputs, torch.Tensor targets, int steps, double rate, RandomKey key)
    {
        (inputs, targets) = (inputs.to_type(torch.ScalarType.Float32), targets.to_type(torch.ScalarType.Float32));
        long count = inputs.size(0);
        long[] picks = [.. Enumerable.Range(0, steps * BatchSize).Select(i => (long)(key[i].Uniform * count))];
        torch.Tensor batches = torch.tensor(picks).reshape(steps, BatchSize).to(inputs.device);
        using var frozen = torch.no_grad();
        all.copy_(Network.Parameters.Flatten());
        torch.Tensor[] weights = [.. Network.Parameters.Zip(
            all.detach().split([.. Network.Parameters.Select(x => x.numel())]), (own, part) => part.view_as(own))];
        for (int step = 0; step < steps; step++)
        {
            using var scope = torch.NewDisposeScope();
            adam.ParamGroups.Single().LearningRate =
                rate * Math.Min(1, Math.Min((step + 1.0) / WarmUpSteps, 2.0 * (steps - step) / steps));
            torch.Tensor batch = batches[step];
            all.grad = Gradient(weights, inputs.index_select(0, batch), targets.index_select(0, batch));
            adam.step();
        }
        Network.Parameters.Assign(all);
    }

    /// <summary>
    /// Moves the output layer part of the way to its least-squares fit. Adam is slow along the faint directions of the basis,
    /// where the last digits are; a partial step averages the fits of several rounds.
    /// </summary>
    public void Polish(torch.Tensor inputs, torch.Tensor targets, double share)
    {
        using var frozen = torch.no_grad();
        torch.Tensor[] outputs = forward.Run([inputs.to_type(torch.ScalarType.Float32), .. Network.Parameters]);
        torch.Tensor basis = torch.nn.functional.pad(outputs[1].to_type(torch.ScalarType.Float64), [0, 1], value: 1);
        torch.Tensor scaled = basis.t() / basis.size(0);
        torch.Tensor ridge = 1e-5 * torch.eye(basis.size(1), dtype: basis.dtype, device: basis.device);
        torch.Tensor change =
            share * torch.linalg.solve_ex(scaled.matmul(basis) + ridge, scaled.matmul(targets - outputs[0])).Item1;
        Network.Parameters[^2].add_(change.narrow(0, 0, change.size(0) - 1));
        Network.Parameters[^1].add_(change[-1]);
    }

    public void Save(BinaryWriter checkpoint)
    {
        Network.Save(checkpoint);
        adam.save_state_dict(checkpoint);
    }

    public void Restore(BinaryReader checkpoint)
    {
        Network.Restore(checkpoint);
        adam.load_state_dict(checkpoint);
    }

    public void Dispose()
    {
        forward.Dispose();
        adam.Dispose();
    }

    // That of the mean squared error, written out: at this size autograd's bookkeeping costs more than the arithmetic.
    private static torch.Tensor Gradient(torch.Tensor[] weights, torch.Tensor inputs, torch.Tensor targets)
    {
        int depth = weights.Length / 2 - 1;
        torch.Tensor[] seen = new torch.Tensor[depth + 1], gates = new torch.Tensor[depth];
        var slopes = new torch.Tensor[weights.Length];
        seen[0] = inputs;
        for (int i = 0; i < depth; i++)
        {
            torch.Tensor sum = weights[2 * i + 1].addmm(seen[i], weights[2 * i]);
            seen[i + 1] = sum.mul_(gates[i] = sum.sigmoid());
        }
        torch.Tensor basis = depth == 0 ? inputs : torch.cat([seen[depth], inputs], 1);
        torch.Tensor slope = targets.sub_(weights[^1]).addmm_(basis, weights[^2], beta: -1, alpha: 1);
        for (int i = depth; ; i--)
        {
            (slopes[2 * i], slopes[2 * i + 1]) = ((i == depth ? basis : seen[i]).t().mm(slope).view(-1), slope.sum(dim: 0));
            if (i == 0) return torch.cat(slopes).mul_(2.0 / targets.numel());

            // SiLU's derivative is s + h (1 - s), where h = x s.
            torch.Tensor derivative = (gates[i - 1] + seen[i]).addcmul_(gates[i - 1], seen[i], -1);
            slope = slope.mm(weights[2 * i].narrow(0, 0, seen[i].size(1)).t()).mul_(derivative);
        }
    }
}
