using Ergodic.Export;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>An industry's stationary firms for one entrant a year, in cells whose second state runs fastest.</summary>
/// <param name="EdgesX">The cells' edges in the first state.</param>
/// <param name="EdgesZ">Those in the second.</param>
/// <param name="X">The mean first state of each cell's firms.</param>
/// <param name="Z">Their mean second state.</param>
/// <param name="Masses">Their mass.</param>
/// <param name="Entrants">The chance that an entrant lands in the cell and stays.</param>
internal sealed record FirmTable(double[] EdgesX, double[] EdgesZ, double[] X, double[] Z, double[] Masses, double[] Entrants)
{
    public const int Side = 96;

    /// <summary>The most that the certificate allows of <see cref="Gap"/>.</summary>
    public const double GapLimit = 0.02;

    /// <summary>If a network gave the masses: their distance from those of finite volumes, as a share of the latter.</summary>
    public double Gap { get; init; }

    /// <summary>Adds up a density, and one of entrants, over a grid whose cells subdivide the table's evenly.</summary>
    public static FirmTable Gather(double[] x, double[] z, double[] density, double[] entry)
    {
        int side = x.Length - 1, fine = side / Side;
        double[] masses = new double[Side * Side], entrants = [.. masses], sumX = [.. masses], sumZ = [.. masses];
        for (int cell = 0; cell < density.Length; cell++)
        {
            (int i, int j) = Math.DivRem(cell, side);
            int coarse = i / fine * Side + j / fine;
            double area = (x[i + 1] - x[i]) * (z[j + 1] - z[j]), mass = Math.Max(density[cell], 1e-100) * area;
            masses[coarse] += mass;
            entrants[coarse] += entry[cell] * area;
            sumX[coarse] += mass * (x[i] + x[i + 1]) / 2;
            sumZ[coarse] += mass * (z[j] + z[j + 1]) / 2;
        }
        return new(
            [.. x.Where((_, i) => i % fine == 0)], [.. z.Where((_, j) => j % fine == 0)],
            [.. sumX.Zip(masses, (sum, mass) => sum / mass)], [.. sumZ.Zip(masses, (sum, mass) => sum / mass)], masses, entrants);
    }

    public PointMasses AsConstants() => new([Vector(X), Vector(Z)], Vector(Masses));

    /// <summary>The density and its integral from the lower corner, for a mass of one.</summary>
    public Port[] At(Tensor[] states)
    {
        double total = Masses.Sum();
        var below = new double[(Side + 1) * (Side + 1)];
        var density = new double[Masses.Length];
        for (int cell = 0; cell < Masses.Length; cell++)
        {
            (int i, int j) = Math.DivRem(cell, Side);
            int corner = (i + 1) * (Side + 1) + j + 1;
            below[corner] = Masses[cell] / total + below[corner - 1] + below[corner - Side - 1] - below[corner - Side - 2];
            density[cell] = Masses[cell] / total / ((EdgesX[i + 1] - EdgesX[i]) * (EdgesZ[j + 1] - EdgesZ[j]));
        }

        Tensor x = Lookup.Position(Vector(EdgesX), states[0]), z = Lookup.Position(Vector(EdgesZ), states[1]);
        Tensor column = Min(Floor(x), Side - 1), sums = Vector(below);
        Tensor cdf = (column + 1 - x) * sums.Interpolate(column * (Side + 1) + z)
            + (x - column) * sums.Interpolate((column + 1) * (Side + 1) + z);
        Tensor covered = Indicator(Min(states[0] - EdgesX[0], states[1] - EdgesZ[0]) > -1e-12);
        return
        [
            new("g", covered * Vector(density).Take(column * Side + Min(Floor(z), Side - 1)), "",
                "the stationary density, averaged over a small cell"),
            new("cdf", cdf, "", "the share of firms with both states up to these"),
        ];
    }

    /// <summary>A firm drawn in proportion to some masses by cell, from three uniform numbers.</summary>
    public Tensor[] Draw(double[] masses, Tensor uniforms)
    {
        Tensor cell = Lookup.Draw(masses, uniforms[0]), column = Floor((cell + 0.5) / Side);
        return [Vector(EdgesX).Interpolate(column + uniforms[1]), Vector(EdgesZ).Interpolate(cell - column * Side + uniforms[2])];
    }
}
