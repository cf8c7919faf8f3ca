using System.Runtime.InteropServices;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// <see cref="BackwardSweep"/> for a batch of paths: at each date, from the last, it solves
/// (rate + J) change = residual + carry × the next date's change. A date's systems have the shape
/// [economies, slices, types, nodes], and the result has the shape [dates, economies, types × nodes].
/// </summary>
internal static class PathSweep
{
    /// <summary>For the CPU, where banded elimination takes far less work.</summary>
    public static torch.Tensor Banded(torch.Tensor[] systems, (double Rate, double Carry)[] steps)
    {
        if (systems[0].shape is not [long economies, long slices, long types, long nodes])
            throw new ArgumentException("A date's systems need four axes.", nameof(systems));
        int size = (int)(types * nodes);
        int systemSize = (int)slices * size;
        int dateSize = (int)economies * size;
        BackwardSweep sweep = new((int)types, (int)nodes);
        torch.Tensor result = torch.zeros([systems.Length, economies, size], torch.ScalarType.Float64);
        Span<double> changes = MemoryMarshal.Cast<byte, double>(result.bytes);
        for (int date = systems.Length - 1; date >= 0; date--)
        {
            // The sweep works in place, on a copy of the next date's changes.
            Span<double> now = changes.Slice(date * dateSize, dateSize);
            if (date < systems.Length - 1) changes.Slice((date + 1) * dateSize, dateSize).CopyTo(now);
            ReadOnlySpan<double> all = MemoryMarshal.Cast<byte, double>(systems[date].contiguous().bytes);
            for (int economy = 0; economy < economies; economy++)
            {
                ReadOnlySpan<double> system = all.Slice(economy * systemSize, systemSize);
                sweep.Step(system, steps[date].Rate, steps[date].Carry, now.Slice(economy * size, size));
            }
        }
        return result;
    }

    /// <summary>
    /// For a GPU, where one batched dense solve a date is quick, and nothing has to leave the device.
    /// </summary>
    public static torch.Tensor Dense(torch.Tensor[] systems, (double Rate, double Carry)[] steps)
    {
        if (systems[0].shape is not [long economies, long slices, long types, long nodes])
            throw new ArgumentException("A date's systems need four axes.", nameof(systems));
        long size = types * nodes;
        var changes = new torch.Tensor[systems.Length];
        for (int date = systems.Length - 1; date >= 0; date--)
        {
            using var scope = torch.NewDisposeScope();
            torch.Tensor system = systems[date].reshape(economies, slices, size);
            torch.Tensor isDynamic = system.select(1, LinearSystem.Dynamic);
            torch.Tensor blocks = systems[date].narrow(1, LinearSystem.FirstBlock, types).diag_embed()
                .permute(0, 2, 3, 1, 4).reshape(economies, size, size);

            // A type's first node has no lower entry and its last no upper one, so the bands can run across the types.
            torch.Tensor lower = system.select(1, LinearSystem.Lower).narrow(1, 1, size - 1).diag_embed(-1);
            torch.Tensor upper = system.select(1, LinearSystem.Upper).narrow(1, 0, size - 1).diag_embed(1);
            torch.Tensor matrix = blocks + (steps[date].Rate * isDynamic).diag_embed() + lower + upper;

            torch.Tensor right = system.select(1, LinearSystem.Residual);
            if (date < systems.Length - 1) right += steps[date].Carry * isDynamic * changes[date + 1];
            torch.Tensor change = torch.linalg.solve_ex(matrix, right.unsqueeze(-1)).Item1.squeeze(-1);
            changes[date] = change.MoveToOuterDisposeScope();
        }
        return torch.stack(changes);
    }
}
