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
const double QuarterOfAYear = 0.25;
using Bundle bundle = Bundle.Open(Solved);
MLContext ml = new(seed: 0);

// One path to fit the rule on, and a fresh one to test it on.
SimulationSettings quarterly = new()
{
    Agents = 0, BurnIn = 50, Years = 250, Every = QuarterOfAYear, Dt = QuarterOfAYear / 3,
};
Quarter[] sample = Quarters(bundle.Simulate("out/example-rule/fit", quarterly with { Seed = 1 }));
Quarter[] fresh = Quarters(bundle.Simulate("out/example-rule/test", quarterly with { Seed = 2 }));

// Gradient descent reaches least squares by many small steps of constant length. The cache lets it shuffle the rows.
var trainer = ml.Regression.Trainers.OnlineGradientDescent(new OnlineGradientDescentTrainer.Options
{
    LabelColumnName = "Next",
    LearningRate = 2e-5f,
    DecreaseLearningRate = false,
    Averaged = false,
    NumberOfIterations = 900,
});
var pipeline = ml.Transforms.Concatenate("Features", "Capital", "Shock").AppendCacheCheckpoint(ml).Append(trainer);
IDataView rows = ml.Data.LoadFromEnumerable(sample);
var fitted = pipeline.Fit(rows);
double[] rule = [fitted.LastTransformer.Model.Bias, .. fitted.LastTransformer.Model.Weights];

double[][] regressors = [.. sample.Select(quarter => new double[] { quarter.Capital, quarter.Shock })];
double[] outcomes = [.. sample.Select(quarter => (double)quarter.Next)];
double[] exact = MathNet.Numerics.Fit.MultiDim(regressors, outcomes, intercept: true);
Console.WriteLine($"ML.NET:        k' = {rule[0]:0.00000} + {rule[1]:0.00000} k + {rule[2]:0.00000} shock");
Console.WriteLine($"Least squares: k' = {exact[0]:0.00000} + {exact[1]:0.00000} k + {exact[2]:0.00000} shock");
double largestGap = rule.Zip(exact, (ours, theirs) => Math.Abs(ours - theirs)).Max();
if (largestGap > 2e-4) throw new SolutionException("The trainer did not converge.");
Console.WriteLine($"R² = {ml.Regression.Evaluate(fitted.Transform(rows), "Next").RSquared:0.0000000}");

// R² restarts the rule from the true capital each quarter. Den Haan gives it only the shocks, so its errors can add up.
double forecast = fresh[0].Capital;
List<double> errors = [];
foreach (Quarter quarter in fresh)
{
    forecast = rule[0] + rule[1] * forecast + rule[2] * quarter.Shock;
    errors.Add(Math.Abs(forecast - quarter.Next));
}
Console.WriteLine($"Den Haan's test: largest error {errors.Max():0.000}%, mean {errors.Average():0.000}%");

IDataView panel = bundle.Simulate("out/example-rule/panel", new() { Agents = 10_000, Years = 5 }).PanelView();
using PolicyStep policy = new(Solved, inputs: ["x", "employed"], outputs: ["c"]);
double consumption = policy.Transform(panel).GetColumn<double>("c").Average();
Console.WriteLine($"Mean c over {panel.GetRowCount()} panel rows, at the default distribution: {consumption:0.000}");

// A simulation does not record the shock, but dK = (Y + benefits - C - δK) dt + σK dW reveals it:
// σ dW is the change in log K that saving does not explain. Both it and k = log(K / steady K) are in per cent.
Quarter[] Quarters(Dataset data)
{
    double benefit = bundle.Parameters["g"].Value;
    double delta = bundle.Parameters["delta"].Value;
    double sigma = bundle.Parameters["sigma"].Value;
    Date[] path = [.. ml.Data.CreateEnumerable<Date>(data.AggregatesView(), reuseRowObject: false)];
    return [.. path.Zip(path.Skip(1), Between)];

    double LogK(Date at) => 100 * Math.Log(at.K / bundle.Results["K"].Value);

    double DriftOfLogK(Date at)
    {
        double saving = at.Y + benefit * (1 - at.Employment) - at.C;
        return 100 * (saving / at.K - delta - sigma * sigma / 2);
    }

    Quarter Between(Date now, Date next)
    {
        // The trapezoid rule.
        double explained = QuarterOfAYear * (DriftOfLogK(now) + DriftOfLogK(next)) / 2;
        double shock = LogK(next) - LogK(now) - explained;
        return new((float)LogK(now), (float)shock, (float)LogK(next));
    }
}

sealed record Quarter(float Capital, float Shock, float Next);

sealed record Date(double K, double Y, double C, [property: ColumnName("employment")] double Employment)
{
    public Date() : this(0, 0, 0, 0) { }
}
