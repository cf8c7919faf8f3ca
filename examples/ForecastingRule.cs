// Fits Krusell and Smith's forecasting rule with ML.NET, and puts it to Den Haan's (2010) test.
// From the top of the checkout: dotnet run examples/ForecastingRule.cs
#:project ../runtime/Ergodic.ML/Ergodic.ML.csproj
#:property PublishAot=false
using Ergodic.ML;
using Ergodic.Runtime;
using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.Trainers;

const string Solved = "data/solved/krusell";
using Bundle bundle = Bundle.Open(Solved);
MLContext ml = new(seed: 0);
SimulationSettings quarterly = new() { Agents = 0, BurnIn = 50, Years = 250, Every = 0.25, Dt = 0.25 / 3 };
Quarter[] sample = Quarters(bundle.Simulate("out/example-rule/fit", quarterly with { Seed = 1 }));
Quarter[] fresh = Quarters(bundle.Simulate("out/example-rule/test", quarterly with { Seed = 2 }));

// Many small steps of constant length, over rows that the cache lets it shuffle, bring gradient descent to least squares.
var trainer = ml.Regression.Trainers.OnlineGradientDescent(new OnlineGradientDescentTrainer.Options
{ LabelColumnName = "Next", LearningRate = 2e-5f, DecreaseLearningRate = false, Averaged = false, NumberOfIterations = 900 });
IDataView rows = ml.Data.LoadFromEnumerable(sample);
var fitted = ml.Transforms.Concatenate("Features", "Capital", "Shock").AppendCacheCheckpoint(ml).Append(trainer).Fit(rows);
double[] b = [fitted.LastTransformer.Model.Bias, .. fitted.LastTransformer.Model.Weights];
double[] exact = MathNet.Numerics.Fit.MultiDim(
    [.. sample.Select(q => new double[] { q.Capital, q.Shock })], [.. sample.Select(q => (double)q.Next)], intercept: true);
Console.WriteLine($"ML.NET:        k' = {b[0]:0.00000} + {b[1]:0.00000} k + {b[2]:0.00000} shock");
Console.WriteLine($"Least squares: k' = {exact[0]:0.00000} + {exact[1]:0.00000} k + {exact[2]:0.00000} shock");
if (b.Zip(exact).Any(x => Math.Abs(x.First - x.Second) > 2e-4)) throw new SolutionException("The trainer did not converge.");
Console.WriteLine($"R² = {ml.Regression.Evaluate(fitted.Transform(rows), "Next").RSquared:0.0000000}");

// R² restarts the rule from the true capital each quarter. Den Haan gives it only the shocks, so that its errors can pile up.
double forecast = fresh[0].Capital;
double[] errors = [.. fresh.Select(q => Math.Abs((forecast = b[0] + b[1] * forecast + b[2] * q.Shock) - q.Next))];
Console.WriteLine($"Den Haan's test: largest error {errors.Max():0.000}%, mean {errors.Average():0.000}%");

IDataView panel = bundle.Simulate("out/example-rule/panel", new() { Agents = 10_000, Years = 5 }).PanelView();
using PolicyStep policy = new(Solved, inputs: ["x", "employed"], outputs: ["c"]);
double consumption = policy.Transform(panel).GetColumn<double>("c").Average();
Console.WriteLine($"Mean c over {panel.GetRowCount()} panel rows, at the default distribution: {consumption:0.000}");

// A simulation does not record the shock, but dK = (Y + benefits - C - δK) dt + σK dW reveals it:
// σ dW is the change in log K that saving does not explain. Both it and k = log(K / steady K) are in per cent.
Quarter[] Quarters(Dataset data)
{
    Date[] path = [.. ml.Data.CreateEnumerable<Date>(data.AggregatesView(), reuseRowObject: false)];
    var (g, delta, sigma) = (bundle.Parameters["g"].Value, bundle.Parameters["delta"].Value, bundle.Parameters["sigma"].Value);
    double LogK(Date at) => 100 * Math.Log(at.K / bundle.Results["K"].Value);
    double Drift(Date at) => 100 * ((at.Y + g * (1 - at.Employment) - at.C) / at.K - delta - sigma * sigma / 2);
    return [.. path.Zip(path.Skip(1), (now, next) => new Quarter(
        (float)LogK(now), (float)(LogK(next) - LogK(now) - 0.25 * (Drift(now) + Drift(next)) / 2), (float)LogK(next)))];
}

sealed record Quarter(float Capital, float Shock, float Next);

sealed record Date(double K, double Y, double C, [property: ColumnName("employment")] double Employment)
{
    public Date() : this(0, 0, 0, 0) { }
}
