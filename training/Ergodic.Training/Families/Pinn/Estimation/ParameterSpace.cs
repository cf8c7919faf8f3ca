using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// The parameters that are estimated: how they move, where further starts lie, and which values the model refuses.
/// </summary>
internal sealed class ParameterSpace
{
    private readonly PinnModel model;
    private readonly bool[] positive;

    public ParameterSpace(PinnModel model, string[] names)
    {
        if (names.Length == 0 || names.Distinct().Count() < names.Length)
            throw new InputException("--estimate takes the names of parameters, each once, as in --estimate a,sigma.");
        ParameterAttribute[] declared = [.. names.Select(name => model.FindVariable(name, "--estimate"))];
        (this.model, Names, First) = (model, names, [.. names.Select(name => model.Values()[name].Value)]);
        positive = [.. declared.Select(parameter => !parameter.Allows(0))];
    }

    public string[] Names { get; }

    /// <summary>The values that the user gave, or the defaults.</summary>
    public double[] First { get; }

    /// <summary>A step in logarithms, or for a parameter that may be zero, in units of its first value.</summary>
    public double[] Move(double[] values, IList<double> step) =>
        [.. values.Select((value, i) => positive[i] ? value * Math.Exp(step[i]) : value + Unit(i) * step[i])];

    /// <summary>A point of the unit cube, as values within some share of the first ones.</summary>
    public double[] Around(double[] point, double spread) =>
        [.. First.Select((x, i) => x + Unit(i) * spread * (2 * point[i] - 1))];

    /// <summary>The model at some values, or null with the reason if it can tell that there is no equilibrium.</summary>
    public PinnModel? At(double[] values, out string refusal)
    {
        try
        {
            refusal = "";
            PinnModel there = model.With(Names.Zip(values, (name, value) => new Setting(name, [value], false, "--estimate")));
            there.Validate();
            return there;
        }
        catch (InputException problem)
        {
            refusal = problem.Message;
            return null;
        }
    }

    public string Describe(double[] values) => string.Join(", ", Names.Zip(values, (name, value) => $"{name} = {value:G6}"));

    private double Unit(int i) => First[i] == 0 ? 0.01 : Math.Abs(First[i]);
}
