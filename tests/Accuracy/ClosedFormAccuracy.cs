using Ergodic.Runtime;

namespace Ergodic.Tests;

/// <summary>
/// Compares the exported graphs of the three small models with their closed forms, at any parameters.
/// </summary>
internal static class ClosedFormAccuracy
{
    /// <summary>Black and Scholes, from half a standard deviation out of the money to two in it.</summary>
    public static IEnumerable<Measurement> Call(Bundle bundle, double limit = 1e-4)
    {
        double P(string name) => bundle.Parameters[name].Value;
        var points = (from left in new[] { 0.25, 0.5, 1 }
                      from moneyness in new[] { -0.5, 0, 0.5, 1, 2 }
                      select (S: P("strike") * Math.Exp(moneyness * P("sigma") * Math.Sqrt(left * P("T"))),
                              Tau: left * P("T"))).ToArray();
        Table table =
            bundle.Evaluate(new(("S", [.. points.Select(x => x.S)]), ("tau", [.. points.Select(x => x.Tau)]))).Table;
        yield return Measurement.Relative("price", table["price"].Zip(points, (price, x) =>
        {
            double spread = P("sigma") * Math.Sqrt(x.Tau);
            double d = (Math.Log(x.S / P("strike")) + P("r") * x.Tau) / spread + spread / 2;
            return (price, x.S * Normal(d) - P("strike") * Math.Exp(-P("r") * x.Tau) * Normal(d - spread));
        }), limit);

        static double Normal(double x) => 0.5 + Integral(z => Math.Exp(-z * z / 2) / Math.Sqrt(2 * Math.PI), x, 200);
    }

    /// <summary>The integral over dates of exp(A + B g), across the middle three quarters of the domain.</summary>
    public static IEnumerable<Measurement> Dividend(Bundle bundle, double limit = 1e-4)
    {
        double P(string name) => bundle.Parameters[name].Value;
        double B(double s) => (1 - Math.Exp(-P("kappa") * s)) / P("kappa");
        double Slope(double b) => -P("r") - P("theta") * P("sigma_D")
            + b * (P("kappa") * P("gbar") + (P("sigma_D") - P("theta")) * P("sigma_g"))
            + Math.Pow(b * P("sigma_g"), 2) / 2 + P("lam") * P("eta") * (Math.Exp(b * P("jump")) - 1);

        // By the last date B has settled, and the rest of the integral is an exponential's.
        double last = 25 / P("kappa");
        double Strip(double s, double g) => Math.Exp(Integral(u => Slope(B(u)), s, 200) + B(s) * g);
        Table table = Across(bundle, "g");
        yield return Measurement.Relative("ratio", table["ratio"].Zip(table["g"], (ratio, g) =>
            (ratio, Integral(s => Strip(s, g), last, 400) - Strip(last, g) / Slope(B(last)))), limit);
    }

    /// <summary>At psi = 1, log xi is A + B theta + C theta² / 2.</summary>
    public static IEnumerable<Measurement> EpsteinZin(Bundle bundle, double limit = 1e-4)
    {
        double P(string name) => bundle.Parameters[name].Value;
        (double delta, double gamma, double sigma) = (P("delta"), P("gamma"), P("sigma"));
        double pull = P("kappa") * P("thetabar");
        double square = (1 - gamma) * sigma * sigma / gamma;
        double decay = delta + 2 * (P("kappa") - (1 - gamma) * sigma / gamma);
        double c = 2 / gamma / (decay + Math.Sqrt(decay * decay - 4 * square / gamma));
        double b = pull * c / ((decay + delta) / 2 - square * c);
        double a = Math.Log(delta) + (P("r") - delta + square * b * b / 2 + pull * b + sigma * sigma * c / 2) / delta;

        Table table = Across(bundle, "theta");
        yield return Measurement.Relative(
            "xi", table["xi"].Zip(table["theta"], (xi, x) => (xi, Math.Exp(a + b * x + c * x * x / 2))), limit);
        yield return Measurement.Absolute(
            "exposure",
            table["exposure"].Zip(
                table["theta"], (value, x) => (value, (x + (1 - gamma) * sigma * (b + c * x)) / gamma)),
            limit);
    }

    private static Table Across(Bundle bundle, string state)
    {
        (double low, double high) = (bundle.Manifest.Domain[state].Low.Value, bundle.Manifest.Domain[state].High.Value);
        return bundle.Evaluate(new((state, [.. Enumerable.Range(1, 7).Select(i => low + (high - low) * i / 8)]))).Table;
    }

    // Simpson's rule from zero.
    private static double Integral(Func<double, double> function, double to, int cells) =>
        Enumerable.Range(0, cells + 1)
            .Sum(i => function(to * i / cells) * (i == 0 || i == cells ? 1 : 2 + 2 * (i % 2))) * to / (3 * cells);
}
