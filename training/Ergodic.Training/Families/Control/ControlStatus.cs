namespace Ergodic.Training;

/// <summary>All that the <see cref="ControlSolver"/> carries from one iteration to the next.</summary>
/// <param name="Updates">The iterations so far. The first only evaluates the untrained policy.</param>
/// <param name="Decisions">The policy.</param>
/// <param name="Value">Its mean objective on the common sample.</param>
/// <param name="Unit">The size of the model's <see cref="ControlModel.Unit"/> under the first policy.</param>
/// <param name="Memory">What L-BFGS remembers between joint updates.</param>
/// <param name="Done">Whether the policy is final.</param>
internal sealed record ControlStatus(
    int Updates, Decisions Decisions, double Value, double Unit, Secant[] Memory, bool Done)
{
    /// <summary>Reads what <see cref="Save"/> wrote, for a policy with so many knots.</summary>
    public static ControlStatus Restore(CheckpointReader checkpoint, int knots)
    {
        ControlStatus header = checkpoint.ReadRecord<ControlStatus>();
        var memory = new Secant[checkpoint.ReadInt32()];
        double[][] knotWeights = [.. Enumerable.Range(0, knots).Select(_ => checkpoint.ReadDoubles())];
        double[] chosen = checkpoint.ReadDoubles();
        for (int i = 0; i < memory.Length; i++)
            memory[i] = new(Step: checkpoint.ReadDoubles(), Fall: checkpoint.ReadDoubles());
        return header with { Decisions = new(knotWeights, chosen), Memory = memory };
    }

    public void Save(CheckpointWriter checkpoint)
    {
        // The format has a JSON header, with empty places for the arrays that follow it in binary.
        var noDecisions = new { Rows = Array.Empty<double[]>(), Knots = -1 };
        Secant[] noMemory = [];
        checkpoint.WriteRecord(new { Updates, Decisions = noDecisions, Value, Unit, Memory = noMemory, Done });

        checkpoint.Write(Memory.Length);
        foreach (double[] weights in Decisions.KnotWeights) checkpoint.WriteDoubles(weights);
        checkpoint.WriteDoubles(Decisions.Chosen);
        foreach (Secant secant in Memory)
        {
            checkpoint.WriteDoubles(secant.Step);
            checkpoint.WriteDoubles(secant.Fall);
        }
    }
}
