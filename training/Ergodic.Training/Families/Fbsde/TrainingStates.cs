using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// The states that training draws: the model's own draws, mirrored at the ends of the <see cref="StateSpace"/>. If an
/// earlier attempt found that the unknowns depend on states beyond the ranges, half of the draws move out towards
/// those.
/// </summary>
internal sealed class TrainingStates : IDisposable
{
    // A draw moves between these shares of the way to such a state, so that the whole way is covered, and so are the
    // rare paths that go further than any that was seen.
    private const double LeastShare = 0.3, MostShare = 3;

    private readonly SolverContext context;
    private readonly TorchProgram program;
    private readonly State[] byEntry;
    private readonly double[][] beyond;
    private readonly int uniforms, size;

    public TrainingStates(FbsdeModel model, FbsdeRecipe recipe, StateSpace space, SolverContext context)
    {
        this.context = context;
        (Tensor input, Tensor[] drawn) = Draws.Trace(recipe.Draw ?? model.Draw);
        Tensor own = FlatArrays.Join(model.States, drawn, "draw");
        (uniforms, size) = (input.Size, own.Size);
        byEntry = model.StatesByEntry;
        beyond = [.. context.Adjustments.StatesBeyond.Chunk(size)];

        Tensor target = Tensor.Input("target", size), share = Tensor.Input("share");
        Tensor moved = space.Reflect(own + share * (target - own));
        program = new([input, target, share, .. context.Box.Inputs], [moved], context.Backend);
    }

    /// <summary>
    /// Inputs that span a few units within the ranges can be far larger beyond them. So networks then see each twice:
    /// compressed by asinh, and scaled down to the whole reach of the states.
    /// </summary>
    public static Func<Tensor, Tensor> InputMap(FbsdeModel model, Adjustments adjustments)
    {
        // A feature that is a state itself has a constant derivative, which would meet the weights without a batch.
        if (adjustments.StatesBeyond.Length == 0) return input => input * ((Tensor)1).Broadcast([], input.IsBatched);
        State[] byEntry = model.StatesByEntry;
        double HalfWidths(double x, int i) =>
            byEntry[i % byEntry.Length] is var state ? Math.Abs(x - state.Middle) / (state.High - state.Middle) : 0;
        double reach = adjustments.StatesBeyond.Select(HalfWidths).Max();
        return input => Tensor.Concat(-1, Tensor.Asinh(input), input / reach);
    }

    public torch.Tensor Draw(RandomKey key, int count, params torch.Tensor[] parameters)
    {
        var targets = new double[count * size];
        var shares = new double[count];
        for (int row = count / 2; row < count && beyond.Length > 0; row++)
        {
            RandomKey own = key[-2][row];
            beyond[(int)(own[0].Uniform * beyond.Length)].CopyTo(targets, row * size);
            shares[row] = LeastShare * Math.Pow(MostShare / LeastShare, own[1].Uniform);
        }
        torch.Tensor[] inputs =
        [
            context.Uniforms(key, count, uniforms), context.Upload(targets, count, size), context.Upload(shares, count),
        ];
        return program.Run([.. inputs, .. parameters])[0];
    }

    /// <summary>
    /// The factor on each state's residual. Far beyond the ranges it is small, since few paths go there.
    /// </summary>
    public torch.Tensor Weights(torch.Tensor states)
    {
        if (beyond.Length == 0) return context.Repeated(1, (int)states.size(0));
        torch.Tensor low = context.Upload([.. byEntry.Select(state => state.Low)], size);
        torch.Tensor high = context.Upload([.. byEntry.Select(state => state.High)], size);
        torch.Tensor widthsBeyond = (torch.maximum(low - states, states - high) / (high - low)).clamp_min(0).amax([1]);
        return 1 / (1 + widthsBeyond);
    }

    public void Dispose() => program.Dispose();
}
