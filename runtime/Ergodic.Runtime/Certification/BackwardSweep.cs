using System.Runtime.CompilerServices;

namespace Ergodic.Runtime;

/// <summary>
/// Turns residuals, which are rates, into the error d of the unknown, by solving the linearised equation backward in
/// time along a path. Training adds d to the unknown, and the certificate reports it.
/// </summary>
/// <remarks>
/// Each date is an implicit Euler step, (1/dt + damping + J) d = residual + d_next / dt. The Jacobian J is block
/// tridiagonal (<see cref="LinearSystem"/>), so the block Thomas algorithm solves it:
/// <code>
/// 1. Forward elimination: from the first node up, find X and y such that d[i] = y - X d[i + 1].
/// 2. Back substitution: from the last node, where d = y, down to the first.
/// </code>
/// </remarks>
internal sealed class BackwardSweep(int types, int nodes)
{
    // The four entries of X and the two of y, with two types.
    private const int PairWidth = 6;

    // For each node, its X and y.
    private readonly double[] eliminated = new double[nodes * Math.Max(types * (types + 1), PairWidth)];

    // One node's augmented matrix [diagonal block | upper block | right-hand side], with a row for each type.
    private readonly double[] augmented = new double[types * (2 * types + 1)];

    /// <summary>
    /// One step back, in place: solves (rate + J) d = residual + carry × d, with rate and carry on dynamic rows alone.
    /// </summary>
    public void Step(ReadOnlySpan<double> system, double rate, double carry, Span<double> d)
    {
        if (types <= 2)
        {
            StepForPair(system, rate, carry, d);
            return;
        }
        EliminateForward(system, rate, carry, d);
        SubstituteBack(d);
    }

    // The usual case, several times faster with the inverse of each 2 × 2 block written out. A lone type is paired
    // with a row of the identity.
    private void StepForPair(ReadOnlySpan<double> system, double rate, double carry, Span<double> d)
    {
        int size = types * nodes;
        double x00 = 0, x01 = 0, x10 = 0, x11 = 0, y0 = 0, y1 = 0;
        for (int i = 0; i < nodes; i++)
        {
            var (a00, a01, upper0, right0) = Row(system, d, i, 0, x00, x01, y0);
            var (a10, a11, upper1, right1) = types == 1 ? (0, 1, 0, 0) : Row(system, d, i, 1, x10, x11, y1);

            // Cramer's rule.
            double inverseDeterminant = 1 / (a00 * a11 - a01 * a10);
            x00 = a11 * upper0 * inverseDeterminant;
            x01 = -a01 * upper1 * inverseDeterminant;
            x10 = -a10 * upper0 * inverseDeterminant;
            x11 = a00 * upper1 * inverseDeterminant;
            y0 = (a11 * right0 - a01 * right1) * inverseDeterminant;
            y1 = (a00 * right1 - a10 * right0) * inverseDeterminant;

            Span<double> saved = eliminated.AsSpan(PairWidth * i, PairWidth);
            (saved[0], saved[1], saved[2], saved[3], saved[4], saved[5]) = (x00, x01, x10, x11, y0, y1);
        }

        (double d0, double d1) = (y0, y1);
        for (int i = nodes - 1; i >= 0; i--)
        {
            ReadOnlySpan<double> saved = eliminated.AsSpan(PairWidth * i, PairWidth);
            if (i < nodes - 1)
                (d0, d1) = (saved[4] - saved[0] * d0 - saved[1] * d1, saved[5] - saved[2] * d0 - saved[3] * d1);
            d[i] = d0;
            if (types == 2) d[nodes + i] = d1;
        }

        // One type's equation at node i, once the node below is substituted out with its row of X and its y.
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        (double OnFirst, double OnSecond, double Upper, double Right) Row(
            ReadOnlySpan<double> system, Span<double> d, int i, int type, double xFirst, double xSecond, double y)
        {
            int at = type * nodes + i, block = LinearSystem.FirstBlock * size + at;
            double dynamic = system[LinearSystem.Dynamic * size + at];
            double lower = i == 0 ? 0 : system[LinearSystem.Lower * size + at];
            return (
                system[block] + (1 - type) * rate * dynamic - lower * xFirst,
                types == 1 ? 0 : system[block + size] + type * rate * dynamic - lower * xSecond,
                system[LinearSystem.Upper * size + at],
                system[LinearSystem.Residual * size + at] + carry * dynamic * d[at] - lower * y);
        }
    }

    private void EliminateForward(ReadOnlySpan<double> system, double rate, double carry, ReadOnlySpan<double> d)
    {
        int size = types * nodes, width = 2 * types + 1;
        for (int i = 0; i < nodes; i++)
        {
            Array.Clear(augmented);
            for (int type = 0; type < types; type++)
            {
                int at = type * nodes + i;
                double dynamic = system[LinearSystem.Dynamic * size + at];
                Span<double> row = augmented.AsSpan(type * width, width);
                for (int other = 0; other < types; other++)
                    row[other] = system[(LinearSystem.FirstBlock + other) * size + at];
                row[type] += rate * dynamic;
                row[types + type] = system[LinearSystem.Upper * size + at];
                row[^1] = system[LinearSystem.Residual * size + at] + carry * dynamic * d[at];
                if (i == 0) continue;

                double lower = system[LinearSystem.Lower * size + at];
                ReadOnlySpan<double> below = EliminatedRow(i - 1, type);
                for (int other = 0; other < types; other++) row[other] -= lower * below[other];
                row[^1] -= lower * below[types];
            }
            GaussJordan(width);
            for (int type = 0; type < types; type++)
                augmented.AsSpan(type * width + types, types + 1).CopyTo(EliminatedRow(i, type));
        }
    }

    private void SubstituteBack(Span<double> d)
    {
        for (int i = nodes - 1; i >= 0; i--)
        {
            for (int type = 0; type < types; type++)
            {
                ReadOnlySpan<double> row = EliminatedRow(i, type);
                double value = row[types];
                if (i < nodes - 1)
                    for (int other = 0; other < types; other++) value -= row[other] * d[other * nodes + i + 1];
                d[type * nodes + i] = value;
            }
        }
    }

    // One type's row of [X | y] at a node.
    private Span<double> EliminatedRow(int node, int type) =>
        eliminated.AsSpan((node * types + type) * (types + 1), types + 1);

    // Upwinding makes the blocks diagonally dominant, so they need no pivoting.
    private void GaussJordan(int width)
    {
        for (int pivot = 0; pivot < types; pivot++)
        {
            double scale = 1 / augmented[pivot * width + pivot];
            for (int column = pivot + 1; column < width; column++) augmented[pivot * width + column] *= scale;
            for (int row = 0; row < types; row++)
            {
                if (row == pivot) continue;
                double factor = augmented[row * width + pivot];
                for (int column = pivot + 1; column < width; column++)
                    augmented[row * width + column] -= factor * augmented[pivot * width + column];
            }
        }
    }
}
