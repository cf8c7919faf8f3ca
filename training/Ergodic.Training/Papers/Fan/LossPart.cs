using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// The terms of a <see cref="PhysicsInformedLoss"/> that share their points. They are one program, so the networks and
/// their derivatives run once for them all.
/// </summary>
/// <remarks>
/// The gradient is autograd's. On the CPU, unless `--backend torch` is given, the same reverse pass is compiled with
/// the loss instead: with a few hundred points, nearly all of autograd's time goes on calling Torch.
/// </remarks>
internal sealed class LossPart : IDisposable
{
    private readonly SolverContext context;
    private readonly TorchProgram program;
    private readonly IReadOnlyList<torch.Tensor> weights;
    private readonly bool[] isTrained;
    private readonly bool isCompiled;
    private readonly int points, uniforms;

    /// <param name="loss">At one point.</param>
    /// <param name="points">How many are drawn for each step.</param>
    /// <param name="trainsDensity">
    /// Whether it is the forward equation's, which must not bend the value function.
    /// </param>
    /// <param name="system">The inputs and the networks.</param>
    /// <param name="context">The backend.</param>
    public LossPart(Tensor loss, int points, bool trainsDensity, PinnSystem system, SolverContext context)
    {
        (this.points, TrainsDensity, this.context) = (points, trainsDensity, context);
        (uniforms, weights) = (system.Inputs.UniformsSymbol.Size, system.Networks.Parameters);
        IReadOnlyList<Tensor> symbols = system.Networks.Weights;
        Tensor[] trained =
            [.. system.Networks.Of(name => !trainsDensity || name == NeuralDensity.Name).Select(x => x.Weight)];
        isTrained = [.. symbols.Select(trained.Contains)];
        isCompiled = context.Backend is { OnCpu: true, TorchOnly: false };

        Tensor[] inputs = [.. system.Inputs.Symbols, .. symbols];
        List<Tensor> outputs = [loss];
        if (isCompiled)
        {
            Schedule schedule = new(inputs, [loss.Broadcast([], batched: true)]);
            Tensor merged = schedule.Merged()[schedule.Outputs[0]];
            (WeightGradient[] byWeights, Tensor[] bySettings) =
                WeightGradient.Of(merged, trained, system.Inputs.SettingsSymbol);
            outputs = [merged, bySettings[0], .. byWeights.SelectMany(x => new[] { x.Activations, x.Adjoints })];
        }
        program = new(inputs, outputs, context.Backend);
    }

    public bool TrainsDensity { get; }

    /// <summary>
    /// One vector: the mean loss at fresh points, its gradient by the weights, and its gradient by the settings.
    /// </summary>
    /// <param name="settings">The homotopy parameter, and then the estimated ones.</param>
    /// <param name="firms">An industry's firms.</param>
    /// <param name="key">The points' draws.</param>
    public torch.Tensor LossAndGradient(torch.Tensor settings, torch.Tensor firms, RandomKey key)
    {
        torch.Tensor drawn = context.Upload(Draws.Even(points, uniforms, key), points, uniforms);
        return isCompiled ? ByCompiledPass(drawn, settings, firms) : ByAutograd(drawn, settings, firms);
    }

    public void Dispose() => program.Dispose();

    private torch.Tensor ByAutograd(torch.Tensor drawn, torch.Tensor settings, torch.Tensor firms)
    {
        torch.Tensor[] variables = [.. weights, settings.detach().requires_grad_()];
        IEnumerable<torch.Tensor> used = weights.Select((array, i) => isTrained[i] ? array : array.detach());
        torch.Tensor loss = program.Run([drawn, variables[^1], firms, .. used])[0].mean();
        if (!loss.requires_grad) return variables.Select(array => torch.zeros_like(array)).Prepend(loss).Flatten();

        IList<torch.Tensor> gradients = torch.autograd.grad([loss], variables, allow_unused: true);
        return gradients.Zip(variables, (own, array) => own.IsInvalid ? torch.zeros_like(array) : own)
            .Prepend(loss).Flatten();
    }

    private torch.Tensor ByCompiledPass(torch.Tensor drawn, torch.Tensor settings, torch.Tensor firms)
    {
        using var withoutAutograd = torch.no_grad();
        Queue<torch.Tensor> outputs = new(program.Run([drawn, settings, firms, .. weights]));
        (torch.Tensor losses, torch.Tensor bySettings) = (outputs.Dequeue(), outputs.Dequeue());
        torch.Tensor Next() => outputs.Dequeue().flatten(0, 1);

        // Each weight has its activations and then its adjoints.
        IEnumerable<torch.Tensor> byWeights =
            weights.Select((array, i) => isTrained[i] ? Next().t().mm(Next()) : torch.zeros_like(array));
        return byWeights.Prepend(losses.sum()).Append(bySettings.sum([0])).Flatten() / points;
    }
}
