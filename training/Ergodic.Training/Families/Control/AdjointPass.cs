using Ergodic.Export;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>Runs the <see cref="Adjoint"/> equations backward along simulated paths.</summary>
internal sealed class AdjointPass : IDisposable
{
    private readonly PeriodAdjoint<Tensor> periodAdjoint;
    private readonly TorchProgram atStart, inPeriod, atEnd;

    /// <param name="path">The path's expressions.</param>
    /// <param name="tracked">The positions of the states whose costates are carried back.</param>
    /// <param name="backend">Where the programs run.</param>
    public AdjointPass(RolloutExpressions path, int[] tracked, Backend backend)
    {
        Tensor[] Tracked(Tensor[] all) => Array.ConvertAll(tracked, i => all[i]);
        Tensor[] states = Tracked(path.Period.States);
        Tensor[] costates = [.. states.Select(state => Tensor.Input("costate", state.Shape))];

        (Tensor byRecords, Tensor[] lastCostates) = Adjoint.AtEnd(path.Objective, path.End.Records, states);
        Tensor[] byChosenDirectly = path.Objective.Gradient([path.End.Chosen]);
        atEnd = new(path.End.All, [.. byChosenDirectly, byRecords, .. lastCostates], backend);

        Tensor byRecord = Tensor.Input("gradient by the record", path.Record.Size);
        periodAdjoint = Adjoint.OfPeriod(
            [(path.Record, byRecord), .. Tracked(path.NextStates).Zip(costates)],
            path.Period.Perturbation, states, path.Matrices);
        inPeriod = new([.. path.Period.All, byRecord, .. costates], periodAdjoint.All, backend);

        Tensor firstHamiltonian = Adjoint.Hamiltonian(Tracked(path.FirstStates).Zip(costates));
        atStart = new([.. path.Start.All, .. costates], firstHamiltonian.Gradient([path.Start.Chosen]), backend);
    }

    /// <summary>Goes from the last period to the first. Returns each path's gradient by the chosen numbers.</summary>
    /// <param name="paths">The simulated paths.</param>
    /// <param name="visit">Is shown each period's number and gradients.</param>
    public torch.Tensor Run(Trajectories paths, Action<int, PeriodAdjoint<torch.Tensor>> visit)
    {
        (torch.Tensor byChosenDirectly, torch.Tensor[] byRecord, torch.Tensor[] costates) = AtEnd(paths.End);
        foreach (SimulatedPeriod period in paths.Periods.Reverse())
        {
            torch.Tensor[] values = inPeriod.Run([.. period.Inputs.All, byRecord[period.Number], .. costates]);
            PeriodAdjoint<torch.Tensor> adjoint = periodAdjoint.Read(values);
            costates = adjoint.Costates;
            visit(period.Number, adjoint);
        }
        if (paths.Start is null) return byChosenDirectly;
        torch.Tensor throughFirstStates = atStart.Run([.. paths.Start.All, .. costates]).Single();
        return byChosenDirectly + throughFirstStates;
    }

    public void Dispose()
    {
        atStart.Dispose();
        inPeriod.Dispose();
        atEnd.Dispose();
    }

    private (torch.Tensor ByChosen, torch.Tensor[] ByRecord, torch.Tensor[] Costates) AtEnd(
        TerminalInputs<torch.Tensor> end)
    {
        Queue<torch.Tensor> outputs = new(atEnd.Run(end.All));
        torch.Tensor byChosen = outputs.Dequeue();
        torch.Tensor byPeriodThenPath = outputs.Dequeue().transpose(0, 1).contiguous();
        return (byChosen, byPeriodThenPath.unbind(), Costates: [.. outputs]);
    }
}
