using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// What `--preset paper` was for a <see cref="HouseholdModel"/> in format 1, so that such a run can go on: a sigmoid
/// network of an agent's node and of every mass, trained on the one-step mismatch in a few fixed economies.
/// </summary>
internal sealed class Format1PaperHouseholds : ISolver
{
    private const int Batch = 2;
    private const double Rate = 1e-4;

    private readonly HouseholdModel model;
    private readonly SolverContext context;
    private readonly HouseholdPaperOptions options;
    private readonly NetworkSet networks;
    private SteadyStates steady = null!;
    private TorchProgram? draw, step;
    private Adam? adam;
    private int epoch, uniforms;

    public Format1PaperHouseholds(HouseholdModel model, SolverContext context)
    {
        (this.model, this.context) = (model, context);
        options = model.Recipe(Preset.Paper).Paper;
        if (ReferenceEquals(options, HouseholdPaperOptions.ForTwoCores)) options = new();
        networks = new(options.OwnLayers, Sigmoid, context.Key[(int)Use.Weights], context.Device);
    }

    private enum Use { Weights, Paths }

    public double Progress => (double)epoch / options.Epochs;

    public void Begin() => Assemble(SteadyStates.Solve(model, context));

    public IReadOnlyList<(string Term, double Value)> Iterate()
    {
        double meanMismatch = 0, meanPenalties = 0;
        int terms = options.Batches * options.Steps;
        for (int batch = 0; batch < options.Batches; batch++)
        {
            using var scope = torch.NewDisposeScope();
            RandomKey key = context.Key[(int)Use.Paths][batch];
            torch.Tensor[] states = draw!.Run(context.Uniforms(key[-1], Batch, uniforms));
            for (int n = 0; n < options.Steps; n++)
            {
                torch.Tensor shocks = context.Shocks(key[n], Batch, model.AllShocks, twoPoint: false);
                torch.Tensor[] outputs = step!.Run([.. states, shocks, .. networks.Parameters]);
                (torch.Tensor mismatch, torch.Tensor penalties) = (outputs[0], outputs[1]);
                (mismatch + penalties).mean().backward();
                meanMismatch += mismatch.mean().ToDouble() / terms;
                meanPenalties += penalties.mean().ToDouble() / terms;
                states = [.. outputs[2..].Select(state => state.detach())];
            }
            adam!.Step(networks.Parameters, networks.Parameters.TakeGradient(), Rate);
        }
        epoch++;
        return [("loss", meanMismatch + meanPenalties), ("mismatch", meanMismatch), ("penalties", meanPenalties)];
    }

    public void Save(CheckpointWriter checkpoint)
    {
        checkpoint.Write(epoch);
        steady.Save(checkpoint);
        networks.Save(checkpoint);
        checkpoint.WriteAdam(adam!.State);
    }

    public void Restore(CheckpointReader checkpoint)
    {
        epoch = checkpoint.ReadInt32();
        Assemble(SteadyStates.Restore(model, context.Box, checkpoint));
        networks.Restore(checkpoint);
        adam!.State = checkpoint.ReadAdam();
    }

    public Solution Export()
    {
        using IDisposable scope = steady.Study.Discretisation.Enter();
        Approximation economy = new(model, steady, Representation(), context);
        return new HouseholdExport(economy, networks.Export(), summaries: null).Solution();
    }

    public Review Review(Bundle bundle, Certificate certificate) =>
        Training.Review.OfRoughFit(certificate, context, "");

    public void Dispose()
    {
        draw?.Dispose();
        step?.Dispose();
        adam?.Dispose();
    }

    private static Tensor MeanSquares(IEnumerable<Tensor> errors) =>
        errors.Aggregate((Tensor)0, (sum, error) => sum + Square(error).Sum() / error.Size);

    private void Assemble(SteadyStates rest)
    {
        steady = rest;
        using IDisposable scope = steady.Study.Discretisation.Enter();
        Tensor shocks = Input(Ports.Shocks, model.AllShocks.Length);
        Approximation economy = new(model, steady, Representation() with { Sampled = (shocks, options.Dt) }, context);
        Equilibrium equilibrium = economy.Equilibrium;
        Equation[] equations = [.. model.Unknowns.Select(unknown => equilibrium[unknown])];
        Tensor mismatch = MeanSquares(equations.Select(x => x.Dynamic * x.Residual * options.Dt));

        // The paper gives no weights. A gap of 1 in a penalty counts as a drift of 1 a year does.
        IEnumerable<Tensor> atBoundaries = equations.Select(x => (1 - x.Dynamic) * x.Residual);
        IEnumerable<Tensor> gaps = atBoundaries.Concat(equilibrium.Checks.Select(check => check.Error));
        Tensor penalties = MeanSquares(gaps.Select(gap => gap * options.Dt));

        uniforms = economy.Uniforms.Size;
        draw = new([economy.Uniforms], economy.Drawn, context.Backend);
        Tensor[] next = equilibrium.Motion.Next(shocks, options.Dt).States;
        step = new(
            [.. economy.At.States, shocks, .. networks.Weights], [mismatch, penalties, .. next], context.Backend);
        adam = new(networks.Parameters.Flatten(), epsilon: 1e-12);
    }

    private Representation Representation()
    {
        (int types, int nodes) = (model.Agents.Types, model.Agents.Grid.Count);
        (int unknowns, int leading) = (model.Unknowns.Count, model.BeforeSummaries);

        // The agent's state enters as the number of its node, scaled to run from -4 to 4.
        Tensor node = Matrix(nodes, 1, (i, _) => 8.0 * i / (nodes - 1) - 4);
        Tensor Shared(Tensor features) => networks.Hidden(
            "shared", options.SharedLayers, Concat(1, node, features.Broadcast([nodes, features.Size])));

        Tensor Table(Unknown unknown, Tensor features) =>
            steady[unknown] + unknown.Scale * networks.Apply(unknown.Name, Shared(features), types).Transpose();

        Tensor Responses(Unknown unknown, Tensor features)
        {
            Tensor outputs = networks.Apply("exposures", Shared(features), unknowns * leading * types).Transpose();
            Tensor all = outputs.Reshape(unknowns, leading, types, nodes);
            return unknown.Scale * model.Unknowns.Read(Enumerable.Range(0, unknowns).Select(i => all[i]))[unknown];
        }
        return new(Table) { SeesMasses = true, Responses = Responses };
    }
}
