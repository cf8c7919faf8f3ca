using Ergodic.Export;
using Ergodic.Training;

namespace Ergodic.Models;

// The calibration. The parameters of the tipping point are in Dsice.Tipping.cs.
internal partial record Dsice
{
    // Preferences.
    [Parameter("horizon", "years with choices", AtLeast = 1, AtMost = 2000)] public int Horizon { get; init; } = 600;
    [Parameter("beta", "discount factor", Above = 0, Below = 1)] public Tensor Beta { get; init; } = 0.985;
    [Parameter("psi", "elasticity of substitution over time", Above = 0)] public double Psi { get; init; } = 1.5;

    // Production.
    [Parameter("delta", "depreciation rate", Above = 0, AtMost = 1)] public double Delta { get; init; } = 0.1;
    [Parameter("alpha", "capital's share", Above = 0, AtMost = 0.5)] public double Alpha { get; init; } = 0.3;
    [Parameter("K0", "first capital", Above = 0)] public Tensor K0 { get; init; } = 137;
    [Parameter("A0", "first productivity", Above = 0)] public Tensor A0 { get; init; } = 0.0272;
    [Parameter("alpha1", "first growth rate of productivity")] public Tensor Alpha1 { get; init; } = 0.0092;
    [Parameter("alpha2", "decline of that rate", Above = 0)] public Tensor Alpha2 { get; init; } = 0.001;

    // Emissions, abatement and damages.
    [Parameter("sigma0", "first emissions for a unit of output", Above = 0)]
    public Tensor Sigma0 { get; init; } = 0.13418;
    [Parameter("backstop", "first cost of abating the last ton", Above = 0)]
    public Tensor Backstop { get; init; } = 1.17;
    [Parameter("theta2", "curvature of the cost of abatement", Above = 1)] public Tensor Theta2 { get; init; } = 2.8;
    [Parameter("pi1", "linear damage", AtLeast = 0)] public Tensor Pi1 { get; init; } = 0;
    [Parameter("pi2", "quadratic damage", AtLeast = 0)] public Tensor Pi2 { get; init; } = 0.0028388;

    // The climate.
    [Parameter("eta", "forcing from doubled carbon", AtLeast = 0)] public Tensor Eta { get; init; } = 3.8;
    [Parameter("xi1", "warming from forcing", AtLeast = 0)] public Tensor Xi1 { get; init; } = 0.037;
    [Parameter("phi12", "flow of carbon, air to upper ocean", AtLeast = 0, Below = 1)]
    public double Phi12 { get; init; } = 0.019;
    [Parameter("phi21", "upper ocean to air", AtLeast = 0, Below = 0.5)] public double Phi21 { get; init; } = 0.01;
    [Parameter("phi23", "upper to lower ocean", AtLeast = 0, Below = 0.5)] public double Phi23 { get; init; } = 0.0054;
    [Parameter("phi32", "lower to upper ocean", AtLeast = 0, Below = 1)] public double Phi32 { get; init; } = 0.00034;
    [Parameter("Phi_T", "heat matrix, by rows", AtLeast = 0, Below = 1)]
    public double[] PhiT { get; init; } = [0.9482, 0.01, 0.0048, 0.99];
    [Parameter("M0", "first carbon in air, upper and lower ocean", Above = 0)]
    public double[] M0 { get; init; } = [808.9, 1255, 18365];
    [Parameter("T0", "first warming of air and ocean")] public double[] T0 { get; init; } = [0.7307, 0.0068];

    // Risk to productivity.
    [Parameter("varrho", "volatility of log productivity", AtLeast = 0)] public Tensor Varrho { get; init; } = 0.035;
    [Parameter("r", "persistence of its growth", AtLeast = 0, Below = 1)] public Tensor R { get; init; } = 0.775;
    [Parameter("varsigma", "volatility of its growth", AtLeast = 0)] public Tensor Varsigma { get; init; } = 0.008;

    // The arrays' entries by name.
    private (double AirFromAir, double AirFromOcean, double OceanFromAir, double OceanFromOcean) Heat =>
        (Entry(PhiT, 0), Entry(PhiT, 1), Entry(PhiT, 2), Entry(PhiT, 3));

    private (double Air, double UpperOcean, double LowerOcean) FirstCarbon =>
        (Entry(M0, 0), Entry(M0, 1), Entry(M0, 2));

    private (double Air, double Ocean) FirstWarming => (Entry(T0, 0), Entry(T0, 1));

    public override void Validate()
    {
        static void RequireLength(string name, double[] values, int length) => Require(
            values.Length == length || values.Length == 1, $"{name} has {values.Length} entries, but needs {length}.");

        RequireLength("Phi_T", PhiT, 4);
        RequireLength("M0", M0, 3);
        RequireLength("T0", T0, 2);
        Require(
            (1 - Heat.AirFromAir) * (1 - Heat.OceanFromOcean) > Heat.AirFromOcean * Heat.OceanFromAir,
            "Phi_T makes warming grow without bound. Its rows should each add up to 1 or less.");
        Require(
            (Backstop * Sigma0 / Theta2).Number < 1,
            "Full abatement would cost more than all output. Lower backstop or sigma0.");
    }

    // One number stands for a whole array.
    private static double Entry(double[] values, int position) => values is [double only] ? only : values[position];
}
