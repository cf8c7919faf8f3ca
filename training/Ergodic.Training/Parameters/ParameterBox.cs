using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>One parameter's range, and the value in it that a bundle uses unless told otherwise.</summary>
internal sealed record ParameterRange(string Name, double Low, double High, double Usual, string Meaning)
{
    public double At(double share) => Low + (High - Low) * share;
}

/// <summary>The parameters that one solution covers a range of. Each is an input of every program and graph.</summary>
internal sealed class ParameterBox(params ParameterRange[] ranges)
{
    // One set of networks now serves many economies, so the certificate's limits are this many times as wide.
    public const double Allowance = 2.5;

    private const int MostRanges = 6;

    public static ParameterBox None { get; } = new();

    public IReadOnlyList<ParameterRange> Ranges => ranges;

    public int Count => ranges.Length;

    /// <summary>An input for each parameter, with a batch.</summary>
    public Tensor[] Inputs { get; } = [.. ranges.Select(range => Input(range.Name))];

    /// <summary>Each of those, scaled to run from -1 to 1.</summary>
    public Tensor[] Scaled => [.. ranges.Zip(Inputs, (range, x) => (x - range.At(0.5)) * (2 / (range.High - range.Low)))];

    /// <summary>
    /// Reads texts of the form NAME=LOW:HIGH. The model's own value of a parameter is the usual one, if it is in range.
    /// </summary>
    public static ParameterBox Parse(Model model, IReadOnlyList<string> texts)
    {
        ParameterRange[] ranges = [.. texts.Select(text =>
        {
            string origin = $"--range {text}";
            if (text.Split('=') is not [string name, string span] || span.Split(':') is not [string left, string right]
                || NumberText.Parse(left.Trim(), '.') is not double low || NumberText.Parse(right.Trim(), '.') is not double high)
            {
                throw new InputException($"{origin}: write it as NAME=LOW:HIGH, as in sigma=0.01:0.04.");
            }
            ParameterAttribute parameter = model.FindVariable(name = name.Trim(), origin);
            if (!(low < high)) throw new InputException($"{origin}: the first number must be below the second.");
            if (!parameter.Allows(low) || !parameter.Allows(high))
                throw new InputException($"{origin}: {name} ({parameter.Meaning}) must keep to {parameter.Range}.");
            double own = model.Values()[name].Value;
            return new ParameterRange(name, low, high, own >= low && own <= high ? own : (low + high) / 2, parameter.Meaning);
        })];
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
            ranges.Zip(values ?? Inputs, (range, x) => (range.Name, x.Alias(typical: range.At(0.5)))));

    /// <summary>
    /// The products of the scaled parameters, from the first degree up to some degree, each of about unit size.
    /// </summary>
    public Tensor[] Polynomials(int degree)
    {
        Tensor[][] chebyshev = [.. Scaled.Select(x => new[] { 1, x, 2 * x * x - 1, x * (4 * x * x - 3) })];
        return [.. Powers.UpTo(Count, degree).Skip(1)
            .Select(powers => powers.Select((power, i) => chebyshev[i][power]).Aggregate((a, b) => a * b))];
    }

    /// <summary>
    /// Values of the inputs, from a column of uniform numbers for each. They crowd at the faces, where fits are worst.
    /// </summary>
    public torch.Tensor[] From(torch.Tensor uniforms) => [.. ranges.Select((range, i) =>
        (uniforms.select(1, i) * Math.PI).cos() * (0.51 * (range.Low - range.High)) + range.At(0.5))
        .Zip(ranges, (x, range) => x.clamp(range.Low, range.High))];

    /// <summary>Makes the parameters inputs of every graph of a solution.</summary>
    public Solution Extend(Solution solution)
    {
        if (Count == 0) return solution;
        Port[] ports = [.. ranges.Zip(Inputs, (range, x) => new Port(range.Name, x, "", $"the parameter: {range.Meaning}"))];
        bool Clashes(Port own) => solution.Graphs.Any(x => x.Inputs.Concat(x.Outputs).Any(y => y.Name == own.Name));
        if (ports.FirstOrDefault(Clashes) is { } clash)
            throw new InputException($"--range {clash.Name}: the model also has a variable of that name. Rename one of the two.");
        return solution with
        {
            Graphs = [.. solution.Graphs.Append(new(BundleFiles.Default, [], solution.Defaults))
                .Where(graph => graph.Outputs.Count > 0)
                .Select(graph => graph with { Inputs = [.. graph.Inputs, .. ports] })],
            Ranges = [.. ranges.Select(range => range.Name)],
            Domain = solution.Domain
                .Concat(ranges.Select(x => KeyValuePair.Create(x.Name, new Bounds(new(x.Low), new(x.High)))))
                .ToDictionary(),
            DefaultState = solution.DefaultState
                .Concat(ranges.Select(x => KeyValuePair.Create(x.Name, new Numbers(x.Usual))))
                .ToDictionary(),
            Checks = [.. solution.Checks.Select(rule => rule with { Limit = rule.Limit * Allowance })],
        };
    }

    public override string ToString() =>
        Count == 0 ? "nothing" : string.Join(" ", ranges.Select(x => $"{x.Name}={x.Low}:{x.High}"));
}
