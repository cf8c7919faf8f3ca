using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>A path as training sees it, in three parts: its start, any one period, and its end.</summary>
internal sealed class RolloutExpressions
{
    public RolloutExpressions(ControlExpressions expressions)
    {
        ControlModel model = expressions.Model;
        KnotNetwork policy = expressions.Policy;
        Tensor chosen = Tensor.Input("chosen", expressions.ChosenSize);
        Tensor[] parameters = expressions.Box.Inputs;
        Start = new(chosen, expressions.Shocks, parameters);
        Period = new(
            Time: Tensor.Shared("t"),
            Weights: Tensor.Shared("weights", policy.Size),
            Perturbation: Tensor.Input("perturbation", model.Controls),
            expressions.Shocks, parameters, expressions.States);
        End = new(chosen, expressions.Records, parameters, expressions.States);

        // Features that depend on the date alone are repeated for each path, since each path needs its own gradient.
        Tensor features = expressions.Features(Period.Time);
        Matrices = policy.Matrices(Period.Weights);
        (Basis, Tensor outputs) = policy.Apply(features.Broadcast(features.Shape, batched: true), Matrices);
        (Record, NextStates) = expressions.Transition(Period.Time, outputs + Period.Perturbation);

        History path = expressions.History(chosen);
        FirstStates = expressions.Start(chosen, Start.Shocks);
        Objective = model.Objective(path);
        Unit = model.Unit(path);
    }

    public StartInputs<Tensor> Start { get; }

    public Tensor[] FirstStates { get; }

    public PeriodInputs<Tensor> Period { get; }

    /// <summary>The period's weights, as a matrix for each layer of the policy network.</summary>
    public Tensor[] Matrices { get; }

    /// <summary>The inputs of that network's output layer.</summary>
    public Tensor Basis { get; }

    public Tensor Record { get; }

    public Tensor[] NextStates { get; }

    public TerminalInputs<Tensor> End { get; }

    public Tensor Objective { get; }

    public Tensor Unit { get; }

    /// <summary>
    /// The positions of the endogenous states: those that the policy or the chosen numbers affect, directly or through
    /// other states. The gradient by the decisions needs no other costates.
    /// </summary>
    public int[] EndogenousStates()
    {
        Tensor[] states = Period.States;
        List<Tensor>[] dependencies = [.. FirstStates.Zip(NextStates, (first, next) => Tensor.InOrder([first, next]))];
        HashSet<Tensor> affected = [Period.Perturbation, Start.Chosen];
        int countBefore;
        do
        {
            countBefore = affected.Count;
            affected.UnionWith([.. states.Where((_, i) => dependencies[i].Exists(affected.Contains))]);
        }
        while (affected.Count > countBefore);
        return [.. Enumerable.Range(0, states.Length).Where(i => affected.Contains(states[i]))];
    }
}
