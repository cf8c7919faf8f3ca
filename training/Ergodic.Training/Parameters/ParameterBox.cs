using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>The parameters that one solution covers a range of. Each is an input of every program and graph.</summary>
internal sealed class ParameterBox(params ParameterRange[] ranges)
{
    // One set of networks serves many economies, so the certificate's limits are this many times as wide.
    public const double Allowance = 2.5;

    private const int MostRanges = 6;

    public static ParameterBox None { get; } = new();

    public IReadOnlyList<ParameterRange> Ranges => ranges;

    public int Count => ranges.Length;

    /// <summary>An input for each parameter, with a batch.</summary>
    public Tensor[] Inputs { get; } = [.. ranges.Select(range => Input(range.Name))];

    /// <summary>Each of those, scaled to run from -1 to 1.</summary>
    public Tensor[] Scaled => [.. ranges.Zip(Inputs, (range, x) => (x - range.Middle) * (2 / range.Width))];

    /// <summary>Reads texts of the form NAME=LOW:HIGH.</summary>
    public static ParameterBox Parse(Model model, IReadOnlyList<string> texts)
    {
        ParameterRange[] ranges = [.. texts.Select(text => ParameterRange.Parse(model, text))];
        if (ranges.DistinctBy(range => range.Name).Count() < ranges.Length || ranges.Length > MostRanges)
            throw new InputException($"--range takes each parameter once, and at most {MostRanges} of them.");
        return new(ranges);
    }

    /// <summary>Refuses a box with a corner that the model refuses.</summary>
    public void Validate(Model model)
    {
        for (int corner = 0; corner < 1 << Count; corner++)
        {
            double[] values = [.. ranges.Select((range, i) => range.At((corner >> i) & 1))];
            try
            {
                At(model, values).Validate();
            }
            catch (InputException problem) when (Count > 0)
            {
                string where = string.Join(", ", ranges.Zip(values, (x, value) => $"{x.Name} = {value:G6}"));
                throw new InputException($"At {where}, a corner of --range: {problem.Message}");
            }
        }
    }

    public T At<T>(T model, IEnumerable<double> values)
        where T : Model => model.Varying(ranges.Zip(values, (range, value) => (range.Name, (Tensor)value)));

    /// <summary>
    /// The model with inputs, or other expressions, in place of the parameters. Its grids and scales are the centre's.
    /// </summary>
    public T Across<T>(T model, IEnumerable<Tensor>? values = null)
        where T : Model => model.Varying(
            ranges.Zip(values ?? Inputs, (range, x) => (range.Name, x.Alias(typical: range.Middle))));

    /// <summary>
    /// Products of Chebyshev polynomials in the scaled parameters, of total degree from 1 up to at most 3.
    /// </summary>
    public Tensor[] Polynomials(int degree)
    {
        Tensor[][] chebyshev = [.. Scaled.Select(x => new[] { 1, x, 2 * x * x - 1, x * (4 * x * x - 3) })];
        Tensor Product(int[] degrees) => degrees.Select((own, i) => chebyshev[i][own]).Aggregate((a, b) => a * b);
        return [.. Powers.UpTo(Count, degree).Skip(1).Select(Product)];
    }

    /// <summary>
    /// Values of the inputs, from a column of uniform numbers for each. They have Chebyshev's density, which crowds at
    /// the faces, where fits are worst. It is 2% too wide, so that some lie on the faces themselves.
    /// </summary>
    public torch.Tensor[] From(torch.Tensor uniforms) => [.. ranges.Select((range, i) =>
    {
        torch.Tensor cosine = (uniforms.select(1, i) * Math.PI).cos();
        return (cosine * (-0.51 * range.Width) + range.Middle).clamp(range.Low, range.High);
    })];

    /// <summary>Makes the parameters inputs of every graph of a solution.</summary>
    public Solution Extend(Solution solution)
    {
        if (Count == 0) return solution;
        Port[] ports =
            [.. ranges.Zip(Inputs, (range, x) => new Port(range.Name, x, "", $"the parameter: {range.Meaning}"))];
        HashSet<string> taken =
            [.. solution.Graphs.SelectMany(graph => graph.Inputs.Concat(graph.Outputs)).Select(port => port.Name)];
        if (ports.FirstOrDefault(port => taken.Contains(port.Name)) is { } clash)
        {
            throw new InputException(
                $"--range {clash.Name}: the model also has a variable of that name. Rename one of the two.");
        }

        GraphDefinition[] graphs = [.. solution.Graphs, new(BundleFiles.Default, [], solution.Defaults)];
        Dictionary<string, Bounds> domain = new(solution.Domain);
        Dictionary<string, Numbers> defaultState = new(solution.DefaultState);
        foreach (ParameterRange range in ranges)
        {
            domain.Add(range.Name, new(new(range.Low), new(range.High)));
            defaultState.Add(range.Name, new(range.Usual));
        }
        return solution with
        {
            Graphs =
            [
                .. graphs.Where(graph => graph.Outputs.Count > 0)
                    .Select(graph => graph with { Inputs = [.. graph.Inputs, .. ports] }),
            ],
            Ranges = [.. ranges.Select(range => range.Name)],
            Domain = domain,
            DefaultState = defaultState,
            Checks = [.. solution.Checks.Select(rule => rule with { Limit = rule.Limit * Allowance })],
        };
    }

    public override string ToString() =>
        Count == 0 ? "nothing" : string.Join(" ", ranges.Select(x => $"{x.Name}={x.Low}:{x.High}"));
}
