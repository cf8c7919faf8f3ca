using System.Runtime.CompilerServices;

namespace Ergodic.Runtime;

/// <summary>
/// An equation on the agents' grid with its linearisation, as the slices of one array of shape [4 + types, types, nodes].
/// A change d in the unknown lowers the residual by J d = lower d[i - 1] + upper d[i + 1] + the sum over types of block d[i].
/// </summary>
internal static class LinearSystem
{
    /// <summary>
    /// The slices. Dynamic is 1 where the equation looks ahead in time, and 0 where a boundary condition replaces it.
    /// </summary>
    public const int Residual = 0, Dynamic = 1, Lower = 2, Upper = 3, FirstBlock = 4;
}

/// <summary>
/// Turns residuals, which are rates, into the error of the unknown, by solving the linearised equation backward along a
/// path: (1/dt + damping + J) d = residual + d_next / dt. Training adds d to the unknown, and the certificate reports it.
/// </summary>
internal sealed class BackwardSweep(int types, int nodes)
{
    // For each node, the rows [X | y] that give its d from the next node's: d[i] = y - X d[i + 1].
    private readonly double[] solved = new double[nodes * Math.Max(types * (types + 1), 6)];
    private readonly double[] rows = new double[types * (2 * types + 1)];

    /// <summary>
    /// One step back, in place: solves (rate + J) d = residual + carry × d, with rate and carry on dynamic rows alone.
    /// </summary>
    public void Step(ReadOnlySpan<double> system, double rate, double carry, Span<double> d)
    {
        if (types <= 2) StepInRegisters(system, rate, carry, d);
        else StepByElimination(system, rate, carry, d);
    }

    // The usual case, several times faster with each block's inverse written out. A lone type gets a second that does nothing.
    private void StepInRegisters(ReadOnlySpan<double> system, double rate, double carry, Span<double> d)
    {
        int size = types * nodes;
        (double x00, double x01, double x10, double x11, double y0, double y1) = (0, 0, 0, 0, 0, 0);
        for (int i = 0; i < nodes; i++)
        {
            (double a, double b, double upper0, double right0) = Row(system, d, i, 0, x00, x01, y0);
            (double c, double e, double upper1, double right1) = types == 1 ? (0, 1, 0, 0) : Row(system, d, i, 1, x10, x11, y1);
            double scale = 1 / (a * e - b * c);
            (x00, x01, x10, x11) = (e * upper0 * scale, -b * upper1 * scale, -c * upper0 * scale, a * upper1 * scale);
            (y0, y1) = ((e * right0 - b * right1) * scale, (a * right1 - c * right0) * scale);
            Span<double> own = solved.AsSpan(6 * i, 6);
            (own[0], own[1], own[2], own[3], own[4], own[5]) = (x00, x01, x10, x11, y0, y1);
        }
        for (int i = nodes - 1; i >= 0; i--)
        {
            ReadOnlySpan<double> own = solved.AsSpan(6 * i, 6);
            if (i < nodes - 1) (y0, y1) = (own[4] - own[0] * y0 - own[1] * y1, own[5] - own[2] * y0 - own[3] * y1);
            d[i] = y0;
            if (types == 2) d[nodes + i] = y1;
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        (double First, double Second, double Upper, double Right) Row(
            ReadOnlySpan<double> system, Span<double> d, int i, int type, double first, double second, double y)
        {
            int at = type * nodes + i, block = LinearSystem.FirstBlock * size + at;
            double dynamic = system[LinearSystem.Dynamic * size + at];
            double lower = i == 0 ? 0 : system[LinearSystem.Lower * size + at];
            return (
                system[block] + (1 - type) * rate * dynamic - lower * first,
                types == 1 ? 0 : system[block + size] + type * rate * dynamic - lower * second,
                system[LinearSystem.Upper * size + at],
                system[LinearSystem.Residual * size + at] + carry * dynamic * d[at] - lower * y);
        }
    }

    private void StepByElimination(ReadOnlySpan<double> system, double rate, double carry, Span<double> d)
    {
        int size = types * nodes, width = 2 * types + 1, stride = types + 1;
        for (int i = 0; i < nodes; i++)
        {
            Array.Clear(rows);
            for (int type = 0; type < types; type++)
            {
                int at = type * nodes + i;
                Span<double> row = rows.AsSpan(type * width, width);
                double dynamic = system[LinearSystem.Dynamic * size + at], lower = system[LinearSystem.Lower * size + at];
                for (int other = 0; other < types; other++) row[other] = system[(LinearSystem.FirstBlock + other) * size + at];
                row[type] += rate * dynamic;
                row[types + type] = system[LinearSystem.Upper * size + at];
                row[^1] = system[LinearSystem.Residual * size + at] + carry * dynamic * d[at];
                if (i == 0) continue;
                ReadOnlySpan<double> below = solved.AsSpan(((i - 1) * types + type) * stride, stride);
                for (int other = 0; other < types; other++) row[other] -= lower * below[other];
                row[^1] -= lower * below[types];
            }
            Eliminate(width);
            for (int type = 0; type < types; type++)
            {
                for (int column = 0; column < stride; column++)
                    solved[(i * types + type) * stride + column] = rows[type * width + types + column];
            }
        }

        for (int i = nodes - 1; i >= 0; i--)
        {
            for (int type = 0; type < types; type++)
            {
                ReadOnlySpan<double> row = solved.AsSpan((i * types + type) * stride, stride);
                double value = row[types];
                for (int other = 0; other < types && i < nodes - 1; other++) value -= row[other] * d[other * nodes + i + 1];
                d[type * nodes + i] = value;
            }
        }
    }

    // Upwinding makes the blocks diagonally dominant, so they need no pivoting.
    private void Eliminate(int width)
    {
        for (int pivot = 0; pivot < types; pivot++)
        {
            double scale = 1 / rows[pivot * width + pivot];
            for (int column = pivot + 1; column < width; column++) rows[pivot * width + column] *= scale;
            for (int row = 0; row < types; row++)
            {
                if (row == pivot) continue;
                double factor = rows[row * width + pivot];
                for (int column = pivot + 1; column < width; column++)
                    rows[row * width + column] -= factor * rows[pivot * width + column];
            }
        }
    }
}
