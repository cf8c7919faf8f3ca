using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>
/// The parameters that are estimated: how they move, where further starts lie, and which values the model refuses.
/// </summary>
internal sealed class ParameterSpace
{
    // A parameter's unit is the size of its first value, or this if that is zero.
    private const double UnitAtZero = 0.01;

    private readonly PinnModel model;
    private readonly bool[] movesInLogs;

    public ParameterSpace(PinnModel model, string[] names)
    {
        if (names.Length == 0 || names.Distinct().Count() < names.Length)
            throw new InputException("--estimate takes the names of parameters, each once, as in --estimate a,sigma.");
        (this.model, Names) = (model, names);
        movesInLogs = [.. names.Select(name => !model.FindVariable(name, "--estimate").Allows(0))];
        First = [.. names.Select(name => model.Values()[name].Value)];
    }

    public string[] Names { get; }

    /// <summary>The values that the user gave, or the defaults.</summary>
    public double[] First { get; }

    /// <summary>The centre of the unit cube, which <see cref="Around"/> takes to the first values.</summary>
    public double[] Centre => [.. Names.Select(_ => 0.5)];

    /// <summary>A step in logarithms, or for a parameter that may be zero, in units of its first value.</summary>
    public double[] Move(double[] values, IList<double> step) =>
        [.. values.Select((value, i) => movesInLogs[i] ? value * Math.Exp(step[i]) : value + Unit(i) * step[i])];

    /// <summary>A point of the unit cube, as values within some share of the first ones.</summary>
    public double[] Around(double[] point, double spread) =>
        [.. First.Select((first, i) => first + Unit(i) * spread * (2 * point[i] - 1))];

    /// <summary>The model at some values, or null with the reason if it refuses them.</summary>
    public PinnModel? At(double[] values, out string refusal, bool needsEquilibrium = true)
    {
        try
        {
            IEnumerable<Setting> settings =
                Names.Zip(values, (name, value) => new Setting(name, [value], false, "--estimate"));
            PinnModel there = model.With(settings);
            if (needsEquilibrium) there.Validate();
            refusal = "";
            return there;
        }
        catch (InputException problem)
        {
            refusal = problem.Message;
            return null;
        }
    }

    public bool Allows(double[] values) => At(values, out _) is not null;

    public string Describe(double[] values) =>
        string.Join(", ", Names.Zip(values, (name, value) => $"{name} = {value:G6}"));

    private double Unit(int i) => First[i] == 0 ? UnitAtZero : Math.Abs(First[i]);
}
