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
            ? $"The model gives no {what} for {List(names[given..])}. It needs one for each of {List(names)}, in order."
            : $"The model gives a {what} {given} times, but needs just one for each of {List(names)}.");
    }

    /// <summary>The same, where they are given by name.</summary>
    public static void RequireSameNames(IReadOnlyList<string> given, string[] declared, string what)
    {
        if (given.Except(declared).FirstOrDefault() is { } stray)
        {
            string listed = declared.Length == 0 ? "lists no such variable" : $"lists only {List(declared)}";
            throw new InputException($"The model gives a {what} for {stray}, but {listed}.");
        }
        if (declared.Except(given).ToArray() is [_, ..] missing)
        {
            throw new InputException(
                $"The model gives no {what} for {List(missing)}. It needs one for each of {List(declared)}.");
        }
    }

    /// <summary>A part that an object initializer must set.</summary>
    public static T Given<T>(T? part, string what)
        where T : class => part ?? throw new InputException($"The model gives no {what}.");

    /// <summary>A value, broadcast to the shape that it must have.</summary>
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

    public static void RequireFinite(string what, IEnumerable<double> values)
    {
        if (values.All(double.IsFinite)) return;
        throw new InputException(
            $"Before any training, the {what} is not a number. Look for a logarithm, root, power or "
            + "division that the guess, the range of a state or a parameter takes out of bounds.");
    }

    /// <summary>Runs a step that builds the model's expressions, and traces a fault to the model's own line.</summary>
    public static T InModel<T>(Model model, Func<T> build)
    {
        try
        {
            return build();
        }
        catch (Exception problem) when (
            problem is ArgumentException or InvalidOperationException
            or IndexOutOfRangeException or KeyNotFoundException)
        {
            throw new InputException($"{model.Name}{Place(model, problem)}: {problem.Message}", problem);
        }
    }

    // The innermost of the model's own methods that was running, with its file and line if they are known.
    private static string Place(Model model, Exception problem)
    {
        StackFrame? frame = new StackTrace(problem, fNeedFileInfo: true).GetFrames()
            .FirstOrDefault(frame => frame.GetMethod()?.Module.Assembly == model.GetType().Assembly);
        if (frame is null) return "";
        string method = $", in {frame.GetMethod()!.Name}";
        return frame.GetFileName() is { } file
            ? $"{method} ({Path.GetFileName(file)}, line {frame.GetFileLineNumber()})"
            : method;
    }

    private static string List(IEnumerable<string> names) => string.Join(", ", names);
}
