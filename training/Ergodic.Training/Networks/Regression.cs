using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;
using static TorchSharp.torch.nn.functional;

namespace Ergodic.Training;

/// <summary>
/// Fits a network to targets by mean squares, in float32, over as many calls as there are rounds of targets: Adam on
/// minibatches for all layers, and then linear least squares for the last.
/// </summary>
internal sealed class Regression : IDisposable
{
    private const int BatchSize = 128, WarmUpSteps = 10;
    private const double Ridge = 1e-5;
    private const torch.ScalarType Precision = torch.ScalarType.Float32;

    private readonly TorchProgram forward;
    private readonly Adam adam;

    public Regression(int inputs, int[] hidden, int outputs, RandomKey key, Backend backend)
    {
        Network = new(inputs, hidden, outputs, key, backend.Device, Precision);
        Tensor input = Tensor.Input("features", inputs);
        forward = new([input, .. Network.Weights], [Network.Apply(input), Network.Basis(input)], backend, Precision);

        // Gradients end near 1e-8, where the usual epsilon would stall them.
        adam = new(Network.Parameters.Flatten(), beta2: 0.99, epsilon: 1e-12);
    }

    public Network Network { get; }

    /// <summary>
    /// Steps of Adam. The rate warms up, and falls to zero over the second half, so that no noise is left in the
    /// weights.
    /// </summary>
    public void Fit(torch.Tensor inputs, torch.Tensor targets, int steps, double rate, RandomKey key)
    {
        inputs = inputs.to_type(Precision);
        targets = targets.to_type(Precision);
        long samples = inputs.size(0);
        long[] picks = [.. Enumerable.Range(0, steps * BatchSize).Select(i => (long)(key[i].Uniform * samples))];
        torch.Tensor batches = torch.tensor(picks).reshape(steps, BatchSize).to(inputs.device);

        // The arrays share the flat vector's memory, so they follow its steps.
        torch.Tensor weights = Network.Parameters.Flatten();
        torch.Tensor[] arrays = [.. Network.Parameters.ViewsOf(weights).Select(view => view.detach().requires_grad_())];
        for (int step = 0; step < steps; step++)
        {
            using var scope = torch.NewDisposeScope();
            double warmUp = (step + 1.0) / WarmUpSteps;
            double coolDown = 2.0 * (steps - step) / steps;
            torch.Tensor batch = batches[step];
            torch.Tensor predicted = Predict(arrays, inputs.index_select(0, batch));
            torch.Tensor loss = mse_loss(predicted, targets.index_select(0, batch));
            torch.Tensor gradient = torch.cat([.. torch.autograd.grad([loss], arrays).Select(part => part.view(-1))]);
            adam.Step(weights, gradient, rate * Math.Min(1, Math.Min(warmUp, coolDown)));
        }
        Network.Parameters.Assign(weights);
    }

    /// <summary>
    /// Moves the output layer part of the way to its least-squares fit. Adam is slow where the basis is nearly
    /// collinear, which is where the last digits are. A partial step averages the fits of several rounds.
    /// </summary>
    public void Polish(torch.Tensor inputs, torch.Tensor targets, double share)
    {
        using var frozen = torch.no_grad();
        torch.Tensor[] outputs = forward.Run([inputs.to_type(Precision), .. Network.Parameters]);
        (torch.Tensor fitted, torch.Tensor basis) = (outputs[0], outputs[1].to_type(torch.ScalarType.Float64));
        torch.Tensor withConstant = pad(basis, [0, 1], value: 1);
        torch.Tensor change = share * LeastSquares.Fit(withConstant, targets - fitted, Ridge);
        Network.OutputLayer.Matrix.add_(change.narrow(0, 0, basis.size(1)));
        Network.OutputLayer.Bias.add_(change[-1]);
    }

    public void Save(CheckpointWriter checkpoint)
    {
        Network.Save(checkpoint);
        checkpoint.WriteAdam(adam.State);
    }

    public void Restore(CheckpointReader checkpoint)
    {
        Network.Restore(checkpoint);
        adam.State = checkpoint.ReadAdam();
    }

    public void Dispose()
    {
        forward.Dispose();
        adam.Dispose();
    }

    // Network.Apply in Torch's fused layers, which train a quarter faster than its entry-by-entry operations.
    private static torch.Tensor Predict(torch.Tensor[] weights, torch.Tensor inputs)
    {
        (torch.Tensor Matrix, torch.Tensor Bias)[] layers = [.. weights.Chunk(2).Select(pair => (pair[0], pair[1]))];
        torch.Tensor hidden = inputs;
        foreach ((torch.Tensor matrix, torch.Tensor bias) in layers[..^1]) hidden = silu(bias.addmm(hidden, matrix));
        torch.Tensor basis = layers.Length == 1 ? inputs : torch.cat([hidden, inputs], 1);
        return layers[^1].Bias.addmm(basis, layers[^1].Matrix);
    }
}
