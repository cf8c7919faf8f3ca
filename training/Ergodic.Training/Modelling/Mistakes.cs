using System.Diagnostics;
using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>Finds a model's mistakes before training, and reports them in the model's own names.</summary>
internal static class Mistakes
{
    /// <summary>There must be one of something for each of some variables, in their order.</summary>
    public static void RequireOneEach(int given, IEnumerable<string> variables, string what)
    {
        string[] names = [.. variables];
        if (given == names.Length) return;
        throw new InputException(given < names.Length
            ? $"The model gives no {what} for {string.Join(", ", names[given..])}. "
                + $"It needs one for each of {string.Join(", ", names)}, in order."
            : $"The model gives a {what} {given} times, but needs just one for each of {string.Join(", ", names)}.");
    }

    public static Tensor Fitted(Tensor value, int[] shape, string what)
    {
        try
        {
            return value.Broadcast(shape);
        }
        catch (ArgumentException problem)
        {
            throw new InputException(
                $"The {what} has shape {Tensor.Describe(value.Shape)}, but needs {Tensor.Describe(shape)}.", problem);
        }
    }

    public static void RequireFinite(IEnumerable<(string What, IEnumerable<double> Values)> parts)
    {
        foreach ((string what, _) in parts.Where(part => !part.Values.All(double.IsFinite)).Take(1))
        {
            throw new InputException($"Before any training, the {what} is not a number. Look for a logarithm, root, power or "
                + "division that the guess, the range of a state or a parameter takes out of bounds.");
        }
    }

    /// <summary>Runs a step that builds the model's expressions. A fault in one is traced to the model's own line.</summary>
    public static T InModel<T>(Model model, Func<T> build)
    {
        try
        {
            return build();
        }
        catch (Exception problem) when (problem is ArgumentException or InvalidOperationException or IndexOutOfRangeException
            or KeyNotFoundException && model.GetType().Assembly != typeof(Mistakes).Assembly)
        {
            StackFrame? own = new StackTrace(problem, fNeedFileInfo: true).GetFrames()
                .FirstOrDefault(frame => frame.GetMethod()?.Module.Assembly == model.GetType().Assembly
                    && frame.GetMethod()!.DeclaringType != typeof(Mistakes));
            string line = own?.GetFileName() is { } file ? $" ({Path.GetFileName(file)}, line {own.GetFileLineNumber()})" : "";
            throw new InputException(
                $"{model.Name}{(own is null ? "" : $", in {own.GetMethod()!.Name}")}{line}: {problem.Message}", problem);
        }
    }
}
