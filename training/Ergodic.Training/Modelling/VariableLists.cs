using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>Goes between values by name and the arrays, in a list's order, that some methods take and return.</summary>
public static class VariableLists
{
    /// <summary>Gives an array its names, as in <c>States.Read(x)[Capital]</c>.</summary>
    public static Named<T> Read<T>(this IEnumerable<IVariable> variables, IEnumerable<T> values)
        where T : class => Named<T>.InOrder(values).For(variables, "value");

    /// <summary>Makes an array of named values, as in <c>States.From(new() { [Capital] = 1 })</c>.</summary>
    public static Tensor[] From(this IEnumerable<IVariable> variables, Named<Tensor> values) =>
        [.. values.For(variables, "value").Values];
}
