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
    private readonly Adam adam;

    public Regression(int inputs, int[] hidden, int outputs, RandomKey key, torch.Device device)
    {
        Network = new(inputs, hidden, outputs, key, device, torch.ScalarType.Float32);
        Tensor input = Tensor.Input("features", inputs);
        forward = new(
            [input, .. Network.Weights], [Network.Apply(input), Network.Basis(input)], device, torch.ScalarType.Float32);

        // Gradients end near 1e-8, where the usual epsilon would stall them.
        adam = torch.optim.Adam(Network.Parameters, beta2: 0.99, eps: 1e-12);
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
        for (int step = 0; step < steps; step++)
        {
            using var scope = torch.NewDisposeScope();
            adam.ParamGroups.Single().LearningRate =
                rate * Math.Min(1, Math.Min((step + 1.0) / WarmUpSteps, 2.0 * (steps - step) / steps));
            adam.zero_grad();
            torch.Tensor batch = batches[step], output = forward.Run([inputs.index_select(0, batch), .. Network.Parameters])[0];
            torch.nn.functional.mse_loss(output, targets.index_select(0, batch)).backward();
            adam.step();
        }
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
}
