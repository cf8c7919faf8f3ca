using System.Runtime.InteropServices;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// <see cref="BackwardSweep"/> for a batch of paths. Each date has systems of shape [economies, slices, types, nodes], and the
/// result has shape [dates, economies, types × nodes].
/// </summary>
internal static class PathSweep
{
    /// <summary>For the CPU, where banded elimination takes far less work.</summary>
    public static torch.Tensor Banded(torch.Tensor[] systems, (double Rate, double Carry)[] steps)
    {
        (int economies, int types, int nodes) = ((int)systems[0].size(0), (int)systems[0].size(2), (int)systems[0].size(3));
        int size = types * nodes, length = (int)systems[0].size(1) * size;
        BackwardSweep sweep = new(types, nodes);
        torch.Tensor result = torch.zeros([systems.Length, economies, size], torch.ScalarType.Float64);
        Span<double> changes = MemoryMarshal.Cast<byte, double>(result.bytes);
        for (int n = systems.Length - 1; n >= 0; n--)
        {
            Span<double> now = changes.Slice(n * economies * size, economies * size);
            if (n < systems.Length - 1) changes.Slice((n + 1) * economies * size, economies * size).CopyTo(now);
            ReadOnlySpan<double> system = MemoryMarshal.Cast<byte, double>(systems[n].contiguous().bytes);
            for (int economy = 0; economy < economies; economy++)
            {
                sweep.Step(
                    system.Slice(economy * length, length), steps[n].Rate, steps[n].Carry, now.Slice(economy * size, size));
            }
        }
        return result;
    }

    /// <summary>For a GPU, where one batched dense solve a date is quick, and nothing has to leave the device.</summary>
    public static torch.Tensor Dense(torch.Tensor[] systems, (double Rate, double Carry)[] steps)
    {
        (long economies, long types, long nodes) = (systems[0].size(0), systems[0].size(2), systems[0].size(3));
        long size = types * nodes;
        var changes = new torch.Tensor[systems.Length];
        for (int n = systems.Length - 1; n >= 0; n--)
        {
            using var scope = torch.NewDisposeScope();
            torch.Tensor system = systems[n].reshape(economies, -1, size), dynamic = system.select(1, LinearSystem.Dynamic);

            // A type's first node has no lower entry and its last no upper one, so the bands can run across the types.
            torch.Tensor matrix = systems[n].narrow(1, LinearSystem.FirstBlock, types).diag_embed()
                .permute(0, 2, 3, 1, 4).reshape(economies, size, size)
                + (steps[n].Rate * dynamic).diag_embed()
                + system.select(1, LinearSystem.Lower).narrow(1, 1, size - 1).diag_embed(-1)
                + system.select(1, LinearSystem.Upper).narrow(1, 0, size - 1).diag_embed(1);
            torch.Tensor right = system.select(1, LinearSystem.Residual);
            if (n < systems.Length - 1) right += steps[n].Carry * dynamic * changes[n + 1];
            changes[n] = torch.linalg.solve_ex(matrix, right.unsqueeze(-1)).Item1.squeeze(-1).MoveToOuterDisposeScope();
        }
        return torch.stack(changes);
    }
}
