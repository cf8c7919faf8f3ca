using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>A number, or with a length a vector, as users meet it.</summary>
public abstract record Quantity(string Name, string Unit, string Description) : IVariable
{
    public int? Length { get; init; }

    public int Size => Length ?? 1;

    public int[] Shape => Length is int length ? [length] : [];

    public Port With(Tensor value) => new(Name, value, Unit, Description);
}

/// <summary>A state, with the range in which it is certified and its default value.</summary>
public sealed record State(string Name, string Unit, string Description, double Low, double High, double Default)
    : Quantity(Name, Unit, Description)
{
    public double Middle => (Low + High) / 2;

    internal Bounds Bounds => new(Filled(Low), Filled(High));

    /// <summary>One value in every entry.</summary>
    internal Numbers Filled(double value) => new([.. Enumerable.Repeat(value, Size)], isArray: Length is not null);
}
