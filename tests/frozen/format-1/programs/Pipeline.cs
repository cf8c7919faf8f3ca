// Uses every public class of the package for ML.NET on the stored files. Its argument is their folder.
#:package Ergodic.ML@0.1.0
#:property PublishAot=false
using Ergodic.ML;
using Ergodic.Runtime;
using Microsoft.ML;
using Microsoft.ML.Data;

string folder = $"{args[0]}/households";
Dataset data = Dataset.Open($"{args[0]}/sharded-run-whole");
IDataView panel = data.PanelView();
using PolicyStep step = new(folder, inputs: ["k", "strong"], outputs: ["q"], allowUncertified: false);
double[] found = [.. step.Fit(panel).Transform(panel).GetColumn<double>("q")];

using Bundle bundle = Bundle.Open(folder);
Table points = new(("k", [.. panel.GetColumn<double>("k")]), ("strong", [.. panel.GetColumn<int>("strong").Select(x => 1.0 * x)]));
double gap = found.Zip(bundle.Evaluate(points).Table["q"], (a, b) => Math.Abs(a - b)).Max();
if (found.Length != 720 || gap > 1e-12 || data.AggregatesView().GetRowCount() != 36)
    throw new SolutionException("Not as expected.");
Console.WriteLine("All as expected.");
