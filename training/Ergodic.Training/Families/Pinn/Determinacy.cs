using Ergodic.Export;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// Tests whether the equations pin the solution down. Where a boundary condition is missing they have a family of exact
/// solutions, and small residuals prove nothing.
/// <list type="number">
/// <item>Linearise the residuals in the weights. Find the largest change in an output, away from the domain's faces,
/// that leaves every residual within its limit. If that is small, the problem is well posed.</item>
/// <item>If not, the face at which that change peaks is where a condition is missing. The next attempt solves again
/// from other weights, on a domain that reaches beyond that face. If the two solutions agree, what lies beyond is too
/// remote to matter. If not, the domain grows again.</item>
/// </list>
/// </summary>
internal sealed class Determinacy
{
    public const string Name = "determined";

    private const int Points = 256, MostPointsOfTerm = 1000;

    // Points further than this from every face of the unit cube are interior, and nearer than the other are on one.
    private const double Interior = 0.2, OnFace = 0.06;

    // In multiples of the equations' largest limit: the change that counts as ill posed, and the gap between two
    // solutions that passes. A well-posed problem's change is up to about ten.
    private const double IllPosed = 50, Agreeing = 5;

    private const double FirstExtension = 0.5;

    private readonly PinnSystem system;
    private readonly SolverContext context;
    private readonly double[][] uniforms, states;
    private readonly double[] outputs;
    private readonly string[] names;

    // The output that is least determined, the row at which its change peaks, and that change's size within the domain.
    private readonly (int Output, int Peak, double Change) worst;

    public Determinacy(PinnSystem system, SolverContext context)
    {
        (this.system, this.context) = (system, context);
        using var scope = torch.NewDisposeScope();
        PinnExpressions expressions = system.Expressions;
        torch.Tensor[] inputs = system.Inputs.Values(Points, context.Key[-1]);
        uniforms = [.. SolverContext.Download(inputs[0]).Chunk(expressions.Model.Uniforms)];
        Tensor[] placed = expressions.Place(system.Inputs.UniformsSymbol);
        states = [.. Run([], [Tensor.Stack(placed)], inputs).Chunk(placed.Length)];

        Tensor x = Tensor.Input("states", placed.Length);
        Port[] ports = OutputsAt([.. placed.Select((_, i) => x[i])]);
        names = [.. ports.Select(port => port.Name)];
        double[] Outputs(double[] at) => ports.Length == 0 ? [] : Run(
            [x], [Tensor.Stack([.. ports.Select(port => port.Value)])], [context.Upload(at, Points, -1), .. inputs]);
        outputs = Outputs([.. states.SelectMany(row => row)]);

        double limit = system.EquilibriumTerms.Max(term => term.Equation.Limit) ?? 0;
        worst = LeastDetermined(OutputsAt(placed), inputs);
        Adjustments earlier = context.Adjustments;
        Check = earlier.EarlierOutputs.Length == 0 || worst.Change <= IllPosed * limit
            ? new(Name, worst.Change, IllPosed * limit,
                "largest relative change in an output that leaves every equation within its limit")
            : new(Name, LargestGap(Outputs(earlier.EarlierStates), earlier.EarlierOutputs), Agreeing * limit,
                "largest relative gap from a solution with other weights, on a narrower domain");
    }

    public Requirement Check { get; }

    public Review Review()
    {
        (int axis, bool isUpper) = NearestFace(uniforms[worst.Peak], out double distance);
        double[] extensions = [.. context.Adjustments.Extensions];
        Array.Resize(ref extensions, 2 * uniforms[0].Length);
        string diagnosis = $"The equations do not determine {names[worst.Output]}: it can change throughout the domain "
            + "without breaking any. Add the condition that fixes its level.";
        string description = "from other weights, to compare the two solutions";
        if (distance < OnFace || extensions.Any(extension => extension > 0))
        {
            if (distance >= OnFace && Array.IndexOf(extensions, extensions.Max()) is var face)
                (axis, isUpper) = (face / 2, face % 2 == 1);
            ref double extension = ref extensions[2 * axis + (isUpper ? 1 : 0)];
            extension = Math.Max(2 * extension, FirstExtension);
            (string where, string change) = Describe(axis, isUpper);
            diagnosis = $"{names[worst.Output]} depends on {where}, and no condition is given there. Add an equation "
                + $"with that Boundary, or {change} until the results stop changing.";
            description = $"on states that include {where}, to compare the two solutions";
        }
        Adjustments next = context.Adjustments with
        {
            Extensions = extensions,
            EarlierStates = [.. states.SelectMany(row => row)],
            EarlierOutputs = outputs,
        };
        bool isFirstTime = context.Adjustments.EarlierOutputs.Length == 0;
        return new(diagnosis) { Remedy = new(next, description) { ChangesProblem = isFirstTime } };
    }

    private static (int Axis, bool IsUpper) NearestFace(double[] u, out double distance)
    {
        (int axis, double nearest) = u.Index().MinBy(x => Math.Min(x.Item, 1 - x.Item));
        distance = Math.Min(nearest, 1 - nearest);
        return (axis, nearest > 0.5);
    }

    // An output may pass through zero, or explode at one end. So its scale at a point is its size there, plus the upper
    // quartile of its sizes.
    private static double[] Scales(double[] values)
    {
        double quartile = values.Select(Math.Abs).Order().ElementAt(values.Length * 3 / 4);
        return [.. values.Select(value => Math.Max(Math.Abs(value) + quartile, 1e-12))];
    }

    private Port[] OutputsAt(Tensor[] x)
    {
        Local local = system.Expressions.At(x);
        return [.. (local.Value.Count > 0 ? local.Value : local.Policy).Where(port => port.Value.Rank == 0)];
    }

    private double[] Run(Tensor[] further, Tensor[] wanted, torch.Tensor[] values)
    {
        using TorchProgram program =
            new([.. further, .. system.Inputs.Symbols, .. system.Networks.Weights], wanted, context.Backend);
        IEnumerable<torch.Tensor> weights = system.Networks.Parameters.Select(x => x.detach());
        return SolverContext.Download(program.Run([.. values, .. weights])[0]);
    }

    private double[] Column(double[] table, int output) => [.. table.Where((_, i) => i % names.Length == output)];

    private double LargestGap(double[] now, double[] earlier) => names.Select((_, output) =>
    {
        double[] own = Column(now, output), scales = Scales(own);
        return Column(earlier, output).Select((value, row) => Math.Abs(value - own[row]) / scales[row]).Max();
    }).Max();

    // The changes w in the weights that are allowed have |J w|² + |w|² ≤ 1. For an output with gradient g, the best is
    // along (J'J + I)⁻¹ g, which the singular values of J give without squaring its condition number.
    private (int Output, int Peak, double Change) LeastDetermined(Port[] ports, torch.Tensor[] inputs)
    {
        ResidualTerm[] terms = [.. system.EquilibriumTerms.Where(term => term.Equation.Limit > 0)];
        WeightBlock weights = system.EquilibriumTerms.First().Weights;
        torch.Tensor JacobianOf(IReadOnlyList<LossTerm> own) =>
            new CollocationLoss(own, weights.Trained, context)
                .Linearise(weights.Trained.Flatten()).Jacobian().nan_to_num(0, 0, 0);
        torch.Tensor jacobian = JacobianOf([.. terms.Select(term => term.OverLimit(MostPointsOfTerm))]);
        (_, torch.Tensor singular, torch.Tensor axes) = torch.linalg.svd(jacobian, fullMatrices: false);
        torch.Tensor held = singular.square() / (singular.square() + 1);
        torch.Tensor isInterior = context.Upload(
            [.. uniforms.Select(u => u.All(share => share is > Interior and < 1 - Interior) ? 1.0 : 0)], Points);

        (int Output, int Peak, double Change) found = (0, 0, 0);
        foreach ((int output, Port port) in ports.Index())
        {
            Tensor[] given = [.. system.Inputs.Symbols, .. weights.HeldSymbols];
            using Residuals compiled = new(given, port.Value, weights.TrainedSymbols, context.Backend);
            torch.Tensor gradients = JacobianOf([new(compiled, [.. inputs, .. weights.Held.Select(x => x.detach())])])
                / context.Upload(Scales(Column(outputs, output)), Points, 1);
            torch.Tensor directions = gradients - (gradients.matmul(axes.t()) * held).matmul(axes);
            torch.Tensor changes = (gradients * directions).sum(dim: 1).clamp_min(0).sqrt() * isInterior;
            if (!(changes.max().ToDouble() > found.Change)) continue;
            torch.Tensor everywhere = gradients.matmul(directions[changes.argmax().ToInt64()]).abs();
            found = (output, (int)everywhere.argmax().ToInt64(), changes.max().ToDouble());
        }
        return found;
    }

    // The face of the unit cube, in terms of the state that changes most on the way to it.
    private (string Where, string Change) Describe(int axis, bool isUpper)
    {
        IReadOnlyList<State> declared = system.Expressions.Model.States;
        double Correlation(int state) => (isUpper ? 1 : -1) * MathNet.Numerics.Statistics.Correlation.Spearman(
            uniforms.Select(u => u[axis]), states.Select(x => x[state]));
        int moved = Enumerable.Range(0, declared.Count).MaxBy(state => Math.Abs(Correlation(state)));
        State end = declared[moved];
        return Correlation(moved) < 0
            ? ($"{end.Name} below {Rounded(states.Min(x => x[moved]), end.Low):G3}", "lower its Low")
            : ($"{end.Name} above {Rounded(states.Max(x => x[moved]), end.High):G3}", "raise its High");

        double Rounded(double seen, double edge) => Math.Abs(seen - edge) < OnFace * (end.High - end.Low) ? edge : seen;
    }
}
