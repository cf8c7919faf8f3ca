// Evaluates a policy and simulates a panel from C#. From the top of the checkout: dotnet run examples/Panel.cs
#:project ../runtime/Ergodic.Runtime/Ergodic.Runtime.csproj
#:property PublishAot=false
using Ergodic.Runtime;

using Bundle bundle = Bundle.Open("data/solved/krusell");

Table policy = bundle.Evaluate(new Table(("x", [0, 5, 10]))).Table;
policy.WriteCsv(Console.Out);

Dataset data = bundle.Simulate("out/example-panel", new() { Economies = 8, Agents = 10_000, Years = 50 });
Moment gini = data.Moments["panel_gini_x"];
Console.WriteLine(
    $"The Gini coefficient of wealth is {gini.Value:0.000}, with standard error {gini.StandardError:0.000}.");
