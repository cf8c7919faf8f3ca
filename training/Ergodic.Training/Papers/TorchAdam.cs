using TorchSharp;
using TorchSharp.Modules;

namespace Ergodic.Training;

/// <summary>
/// Torch's own Adam with gradient clipping, in a form that a checkpoint can hold. It steps all the weights as one
/// vector on the device, so a step takes the same few calls however many layers there are.
/// </summary>
internal sealed class TorchAdam : IDisposable
{
    // Far below the usual 1e-8, since these losses fall to 1e-8 and less.
    private const double Epsilon = 1e-12;

    // No gradient is longer than this many times the root mean square of the recent ones. One point at which an
    // untrained network makes the equations singular could otherwise stop the weights for thousands of steps.
    private const double LongestOverUsual = 3;

    private readonly IReadOnlyList<Parameter> weights;
    private readonly double beta2;
    private readonly Parameter vector;
    private readonly TorchSharp.Modules.Adam optimiser;
    private readonly TorchSharp.Modules.Adam.State moments;

    /// <param name="weights">What it trains.</param>
    /// <param name="beta2">The share of the gradient's mean square that each step keeps.</param>
    public TorchAdam(IReadOnlyList<Parameter> weights, double beta2 = 0.99)
    {
        (this.weights, this.beta2, vector) = (weights, beta2, new(weights.Flatten()));
        vector.DetachFromDisposeScope();
        optimiser = torch.optim.Adam([vector], beta2: beta2, eps: Epsilon);
        moments = (TorchSharp.Modules.Adam.State)optimiser.state_dict().State.Single();
    }

    public AdamState State
    {
        get => new(moments.step, SolverContext.Download(moments.exp_avg), SolverContext.Download(moments.exp_avg_sq));
        set
        {
            using var scope = torch.NewDisposeScope();
            moments.step = value.Steps;
            moments.exp_avg.copy_(torch.tensor(value.FirstMoment));
            moments.exp_avg_sq.copy_(torch.tensor(value.SecondMoment));
        }
    }

    /// <summary>
    /// The mean of some updates' losses, along the first axis. An odd sample at which the equations are not numbers
    /// costs only its own update. If that befalls half of them, the mean is not a number either, and training stops.
    /// </summary>
    public static double[] MeanLoss(IEnumerable<torch.Tensor> byUpdate)
    {
        using var scope = torch.NewDisposeScope();
        torch.Tensor losses = torch.stack(byUpdate), isSound = losses.isfinite();
        torch.Tensor sound = isSound.sum([0]);
        torch.Tensor mean = losses.nan_to_num(0, 0, 0).sum([0]) / sound;
        return SolverContext.Download(mean.masked_fill(2 * sound <= losses.size(0), double.NaN));
    }

    /// <summary>Moves the weights against the gradient that autograd has gathered, and forgets that gradient.</summary>
    public void Step(double rate) => Step(weights.TakeGradient(), rate);

    /// <summary>
    /// The same for a gradient that is given, as a flat vector. One that is not a number counts as zero.
    /// </summary>
    public void Step(torch.Tensor gradient, double rate)
    {
        using var scope = torch.NewDisposeScope();
        vector.detach().copy_(weights.Flatten());
        vector.grad = torch.where(gradient.isfinite().all(), Clipped(gradient), gradient.new_zeros(1));
        optimiser.ParamGroups.Single().LearningRate = rate;
        optimiser.step();
        weights.Assign(vector.detach());
    }

    public void Dispose()
    {
        optimiser.Dispose();
        vector.Dispose();
    }

    private torch.Tensor Clipped(torch.Tensor gradient)
    {
        if (moments.step == 0) return gradient;
        torch.Tensor meanSquare = moments.exp_avg_sq.sum() / (1 - Math.Pow(beta2, moments.step));
        torch.Tensor longest = LongestOverUsual * meanSquare.sqrt() + Epsilon;
        return gradient * (longest / gradient.norm()).clamp_max(1);
    }
}
