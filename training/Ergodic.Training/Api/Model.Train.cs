namespace Ergodic.Training;

public abstract partial record Model
{
    /// <summary>Solves the model as ergodic-train would with these arguments, and returns its exit code.</summary>
    public int Train(string[] arguments) => TrainCommand.Run([this], arguments);
}
