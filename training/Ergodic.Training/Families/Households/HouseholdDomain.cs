using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>A range of the trained domain, with the expression that it bounds.</summary>
/// <param name="Name">The name under which the bundle records the expression.</param>
/// <param name="Value">The expression.</param>
/// <param name="Low">Its least value.</param>
/// <param name="High">Its greatest.</param>
/// <param name="Description">What it is, unless it is one of the model's own outputs.</param>
internal sealed record DomainRange(string Name, Tensor Value, double Low, double High, string? Description);

/// <summary>
/// The trained domain of a <see cref="HouseholdModel"/>: the ranges that it declares, and those of its draws.
/// </summary>
internal static class HouseholdDomain
{
    private const string Mean = "distribution_mean", Deviation = "distribution_sd", Share = "type_share_";
    private const int Samples = 512;

    // A derived range is this share of what is drawn, since fits are worst at the edges.
    private const double Inside = 0.88;

    // Networks without summaries see nothing of the distribution's shape. Its standard deviation may then be this many
    // times beyond what was drawn, and the shares of the types this much.
    private const double DeviationFactor = 1.5, ShareMargin = 0.03;

    public static bool IsDerived(Approximation approximation) =>
        approximation.Ranges.Any(x => x.Name.EndsWith(Mean, StringComparison.Ordinal));

    /// <summary>
    /// Where the steady state moves with ranged parameters, the bounds should move with it. So the expression is
    /// shifted back by as much, under a name of its own.
    /// </summary>
    public static DomainRange[] Of(Approximation approximation)
    {
        HouseholdModel model = approximation.Model;
        Dictionary<string, Tensor> now = Named(approximation.At, approximation.Equilibrium);
        Economy rest = approximation.Steady.At(model.WithoutRisk);
        Dictionary<string, Tensor> steady = Named(rest, Equilibrium.Of(rest));
        IEnumerable<double> atUsualParameters = approximation.Context.Evaluate(steady.Values).Select(x => x[0]);
        Dictionary<string, double> usual = steady.Keys.Zip(atUsualParameters).ToDictionary();

        List<(string Name, double Low, double High)> ranges = [.. model.Domain(usual)];
        foreach ((string name, _, _) in ranges.Where(range => !now.ContainsKey(range.Name)))
        {
            throw new InputException(
                $"Domain bounds {name}, which is neither a scalar state nor one of the Aggregates."
                + Spelling.Suggestion(name, now.Keys));
        }
        ranges.AddRange(Derived(approximation, hasOwnRanges: ranges.Count > 0));

        Dictionary<string, Port> shape = Shape(approximation.At).ToDictionary(port => port.Name);
        DomainRange Range(string name, double low, double high) => steady[name].IsBatched
            ? new($"shifted_{name}", now[name] - steady[name] + usual[name], low, high,
                "less the change in its steady state from the usual parameters")
            : new(name, now[name], low, high, shape.GetValueOrDefault(name)?.Description);
        return [.. ranges.Select(range => Range(range.Name, range.Low, range.High))];
    }

    private static IEnumerable<(string, double, double)> Derived(Approximation approximation, bool hasOwnRanges)
    {
        (HouseholdModel model, Economy at) = (approximation.Model, approximation.At);
        bool isBlindToShape = !at.Representation.SeesMasses && !model.SeenSummaries(at.State).Any();
        if (hasOwnRanges && !isBlindToShape) yield break;
        Dictionary<string, (double Low, double High)> drawn = DrawnRanges(approximation);

        if (!hasOwnRanges)
        {
            foreach (string name in model.Scalars.Where(x => !x.IsRegime).Select(x => x.Name).Append(Mean))
            {
                // A mean that a market holds fixed still needs room for the error in its clearing.
                double least = name == Mean ? 0.02 * drawn[Deviation].High : 0;
                double middle = (drawn[name].Low + drawn[name].High) / 2;
                double reach = Math.Max(Inside * (drawn[name].High - middle), least);
                yield return (name, middle - reach, middle + reach);
            }
        }
        if (isBlindToShape)
        {
            double cell = at.Agents.Grid.Nodes.Zip(at.Agents.Grid.Nodes.Skip(1), (low, high) => high - low).Min();
            (double low, double high) = drawn[Deviation];
            yield return (Deviation, low / DeviationFactor - cell, high * DeviationFactor + cell);
        }
        foreach (string name in drawn.Keys.Where(name => name.StartsWith(Share, StringComparison.Ordinal)))
            yield return (name, drawn[name].Low - ShareMargin, drawn[name].High + ShareMargin);
    }

    // Those of the scalar states and of the distribution's shape, at the usual parameters.
    private static Dictionary<string, (double Low, double High)> DrawnRanges(Approximation approximation)
    {
        using var scope = torch.NewDisposeScope();
        (SolverContext context, Tensor uniforms) = (approximation.Context, approximation.Uniforms);
        Economy at = approximation.Steady.At(approximation.Model, approximation.Drawn);
        (string Name, Tensor Value)[] measured =
            [.. at.Model.Scalars.Select(x => (x.Name, at[x])), .. Shape(at).Select(port => (port.Name, port.Value))];
        using TorchProgram program =
            new([uniforms, .. context.Box.Inputs], measured.Select(x => x.Value), context.Backend);
        torch.Tensor[] values = program.Run([
            context.Upload(Draws.Even(Samples, uniforms.Size, default), Samples, uniforms.Size),
            .. context.Box.Ranges.Select(range => context.Repeated(range.Usual, Samples))]);
        return measured.Zip(values, (x, own) => (x.Name, (own.min().ToDouble(), own.max().ToDouble()))).ToDictionary();
    }

    private static IEnumerable<Port> Shape(Economy at)
    {
        (string state, string type) = (at.Agents.State.Name, at.Agents.Type.Name);
        Tensor mean = at.Mean(at.State);
        Tensor variance = at.Mean(Tensor.Square(at.State - mean));
        yield return new(Mean, mean, "", $"the mean of {state}");
        yield return new(Deviation, Tensor.Sqrt(Tensor.Max(variance, 0)), "", $"the standard deviation of {state}");
        for (int i = 0; i < at.Agents.Types && at.Agents.Types > 1; i++)
            yield return new($"{Share}{i}", at.Masses[i].Sum(), "", $"the share of agents with {type} = {i}");
    }

    private static Dictionary<string, Tensor> Named(Economy at, Equilibrium equilibrium) => at.Model.Scalars
        .Select(scalar => (scalar.Name, at[scalar]))
        .Concat(equilibrium.Aggregates.Select(output => (output.Name, output.Value)))
        .Concat(Shape(at).Select(port => (port.Name, port.Value)))
        .DistinctBy(named => named.Name)
        .ToDictionary();
}
