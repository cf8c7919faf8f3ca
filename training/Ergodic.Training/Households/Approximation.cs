using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>A model's economy at a free state under some representation of its unknowns, with its draws and its domain.</summary>
internal sealed class Approximation
{
    public Approximation(HouseholdModel model, SteadyState steady, Representation representation)
    {
        (Model, Steady) = (model, steady);
        At = new(model, StateInputs(model), representation);
        Equilibrium = model.Equations(At);
        Shocks = Tensor.Input(Ports.Shocks, model.AllShocks.Length);
        (Uniforms, Drawn) = Draws.Trace(draws => model.Draw(steady.At(model), draws));
    }

    public HouseholdModel Model { get; }

    public SteadyState Steady { get; }

    public Economy At { get; }

    public Equilibrium Equilibrium { get; }

    public Tensor Shocks { get; }

    public Tensor Dt { get; } = Tensor.Input(Ports.StepLength);

    /// <summary>The input from which the states <see cref="Drawn"/> follow.</summary>
    public Tensor Uniforms { get; }

    public Tensor[] Drawn { get; }

    /// <summary>The ranges that the model declares, each with the tensor that it bounds.</summary>
    public IEnumerable<(string Name, Tensor Value, double Low, double High)> Ranges()
    {
        Dictionary<string, Tensor> named = Named(At, Equilibrium);
        Economy rest = Steady.At(Model.WithoutRisk);
        Dictionary<string, Tensor> steady = Named(rest, Model.WithoutRisk.Equations(rest));
        using TorchProgram program = new([Dt], steady.Values, TorchSharp.torch.CPU);
        double[] values = [.. program.Run(TorchSharp.torch.zeros(1)).Select(value => Workbench.Download(value)[0])];
        var domain = Model.Domain(steady.Keys.Zip(values).ToDictionary());
        return [.. domain.Select(range => (range.Name, named[range.Name], range.Low, range.High))];

        Dictionary<string, Tensor> Named(Economy at, Equilibrium equilibrium) =>
            Model.Scalars.Select(scalar => (scalar.Name, at[scalar]))
                .Concat(equilibrium.Aggregates.Select(output => (output.Name, output.Value)))
                .DistinctBy(x => x.Name).ToDictionary();
    }

    public static Tensor[] StateInputs(HouseholdModel model) =>
    [
        Tensor.Input(Ports.Distribution, model.Agents.Types, model.Agents.Grid.Count),
        .. model.Scalars.Select(scalar => Tensor.Input(scalar.Name)),
    ];
}
