namespace Ergodic.Training;

/// <summary>
/// Marks a property of a <see cref="Model"/> as a parameter that users can set: a double, int, bool or double[], or a
/// Tensor if it may also be estimated.
/// </summary>
[AttributeUsage(AttributeTargets.Property)]
public sealed class ParameterAttribute(string name, string meaning) : Attribute
{
    public string Name => name;

    public string Meaning => meaning;

    public double Above { get; init; } = double.NegativeInfinity;

    public double AtLeast { get; init; } = double.NegativeInfinity;

    public double Below { get; init; } = double.PositiveInfinity;

    public double AtMost { get; init; } = double.PositiveInfinity;

    /// <summary>The allowed values, as in "0 &lt; alpha &lt; 1".</summary>
    internal string Range => (HasFloor, HasCeiling) switch
    {
        (true, true) => $"{(Above > AtLeast ? $"{Above} <" : $"{AtLeast} <=")} {name} {Ceiling}",
        (true, false) => Above > AtLeast ? $"{name} > {Above}" : $"{name} >= {AtLeast}",
        (false, true) => $"{name} {Ceiling}",
        _ => "any number",
    };

    private bool HasFloor => double.IsFinite(Math.Max(Above, AtLeast));

    private bool HasCeiling => double.IsFinite(Math.Min(Below, AtMost));

    private string Ceiling => Below < AtMost ? $"< {Below}" : $"<= {AtMost}";

    internal bool Allows(double value) => value > Above && value >= AtLeast && value < Below && value <= AtMost;
}
