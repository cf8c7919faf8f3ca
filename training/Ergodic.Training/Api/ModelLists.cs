namespace Ergodic.Training;

/// <summary>One command line for several models.</summary>
public static class ModelLists
{
    /// <summary>Solves the model that the arguments name, as ergodic-train does, and returns the exit code.</summary>
    public static int Train(this IEnumerable<Model> models, string[] arguments) =>
        TrainCommand.Run([.. models], arguments);
}
