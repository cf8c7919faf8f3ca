using Ergodic.Export;

namespace Ergodic.Models;

// The lengths of the parameters set the number of sectors. One number stands for a whole array.
internal sealed partial record Growth
{
    private int N => Math.Max(Vectors.Max(vector => vector.Values.Length), (int)Math.Round(Math.Sqrt(A.Length)));

    private (string Name, double[] Values)[] Vectors =>
    [
        ("theta", Theta), ("tau", Tau), ("Y0", Y0), ("shock_mean", ShockMean), ("shock_sd", ShockSd),
        ("depreciation", Depreciation),
    ];

    public override void Validate()
    {
        void RequireLength(string name, double[] values, int length) => Require(
            values.Length == 1 || values.Length == length,
            $"{name} has {values.Length} entries, but there are {N} sectors, so it needs {length} or one for them all. "
            + "To change the number of sectors, give theta, Y0 and A together.");

        foreach ((string name, double[] values) in Vectors) RequireLength(name, values, N);
        RequireLength("A", A, N * N);
        for (int i = 0; i < N; i++)
        {
            double labour = LabourShare(i);
            Require(labour > 0, $"Row {i + 1} of A adds up to {1 - labour:G6}, but must leave labour a share.");
        }
    }

    private Tensor ForEachGood(double[] values) => Tensor.Vector(values).Broadcast([N]);
}
