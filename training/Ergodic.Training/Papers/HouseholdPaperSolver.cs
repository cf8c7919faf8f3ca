using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;
using TorchSharp.Modules;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>
/// The network and the budget of <see cref="HouseholdPaperSolver"/>. The defaults are Huang's (2024), but for the budget.
/// </summary>
/// <param name="Shared">The hidden layers that all outputs share.</param>
/// <param name="Own">Those of each unknown, and of the exposures.</param>
/// <param name="Dt">The step of a path.</param>
/// <param name="Steps">The steps of a path.</param>
/// <param name="Batches">The batches of two economies that make up the training set.</param>
/// <param name="Epochs">Passes through it.</param>
internal sealed record PaperRecipe(int[] Shared, int[] Own, double Dt = 0.01, int Steps = 40, int Batches = 3, int Epochs = 10)
{
    public static PaperRecipe Usual => new([256, 256], [256, 256]);
}

/// <summary>
/// Huang's method for a <see cref="HouseholdModel"/>. A sigmoid network of an agent's state and of every mass gives the unknowns
/// and their exposures. Adam minimises the one-step mismatch of the backward equations at fixed nodes along simulated paths of
/// the distribution, with penalties for the boundary conditions and the model's checks.
/// </summary>
internal sealed class HouseholdPaperSolver(HouseholdModel model, SolverContext context, PaperRecipe recipe) : ISolver
{
    private const int Batch = 2;
    private const double Rate = 1e-4;

    private readonly NetworkSet networks = new(recipe.Own, Sigmoid, context.Key[0], context.Device);
    private SteadyStates steady = null!;
    private TorchProgram? draw, step;
    private Adam? adam;
    private int epoch, uniforms;

    public double Progress => (double)epoch / recipe.Epochs;

    public void Begin() => Assemble(SteadyStates.Solve(model, context.Box));

    public IReadOnlyList<(string Term, double Value)> Iterate()
    {
        var totals = new double[2];
        for (int batch = 0; batch < recipe.Batches; batch++)
        {
            using var scope = torch.NewDisposeScope();
            RandomKey key = context.Key[1][batch];
            torch.Tensor[] states = draw!.Run(context.Uniforms(key[-1], Batch, uniforms));
            adam!.zero_grad();
            for (int n = 0; n < recipe.Steps; n++)
            {
                torch.Tensor shocks = context.Shocks(key[n], Batch, model.AllShocks, twoPoint: false);
                torch.Tensor[] outputs = step!.Run([.. states, shocks, .. networks.Parameters]);
                (outputs[0] + outputs[1]).mean().backward();
                for (int term = 0; term < 2; term++)
                    totals[term] += outputs[term].mean().ToDouble() / (recipe.Batches * recipe.Steps);
                states = [.. outputs[2..].Select(state => state.detach())];
            }
            adam.step();
        }
        epoch++;
        return [("loss", totals[0] + totals[1]), ("mismatch", totals[0]), ("penalties", totals[1])];
    }

    public void Save(BinaryWriter checkpoint)
    {
        checkpoint.Write(epoch);
        steady.Save(checkpoint);
        networks.Save(checkpoint);
        adam!.save_state_dict(checkpoint);
    }

    public void Restore(BinaryReader checkpoint)
    {
        epoch = checkpoint.ReadInt32();
        Assemble(SteadyStates.Restore(model, context.Box, checkpoint));
        networks.Restore(checkpoint);
        adam!.load_state_dict(checkpoint);
    }

    public Solution Export() =>
        new HouseholdExport(new(model, steady, Representation(), context), networks.Export(), summaries: null).Solution();

    public void Dispose()
    {
        foreach (IDisposable? owned in new IDisposable?[] { draw, step, adam }) owned?.Dispose();
    }

    private void Assemble(SteadyStates rest)
    {
        steady = rest;
        Tensor shocks = Input(Ports.Shocks, model.AllShocks.Length);
        Approximation economy = new(model, steady, Representation() with { Sampled = (shocks, recipe.Dt) }, context);
        Equilibrium equilibrium = economy.Equilibrium;
        Tensor mismatch = MeanSquares(equilibrium.Equations.Select(x => x.Dynamic * x.Residual * recipe.Dt));

        // The paper gives no weights. A gap of 1 in a penalty counts as a drift of 1 a year does.
        IEnumerable<Tensor> gaps = equilibrium.Equations.Select(x => (1 - x.Dynamic) * x.Residual)
            .Concat(equilibrium.Checks.Select(x => x.Error));
        Tensor penalties = MeanSquares(gaps.Select(gap => gap * recipe.Dt));
        (uniforms, draw) = (economy.Uniforms.Size, new([economy.Uniforms], economy.Drawn, context.Backend));
        step = new(
            [.. economy.At.States, shocks, .. networks.Weights],
            [mismatch, penalties, .. equilibrium.Motion.Next(shocks, recipe.Dt).States], context.Backend);
        adam = torch.optim.Adam(networks.Parameters, Rate, eps: 1e-12);

        static Tensor MeanSquares(IEnumerable<Tensor> errors) =>
            errors.Aggregate((Tensor)0, (sum, x) => sum + Square(x).Sum() / x.Size);
    }

    private Representation Representation()
    {
        (int types, int nodes, int leading) = (model.Agents.Types, model.Agents.Grid.Count, model.BeforeSummaries);
        Tensor Trunk(Tensor features) => networks.Hidden("shared", recipe.Shared, Concat(
            1, Matrix(nodes, 1, (i, _) => 8.0 * i / (nodes - 1) - 4), features.Broadcast([nodes, features.Size])));
        Tensor Table(int i, Tensor features) => steady.Unknown(i)
            + model.Unknowns[i].Scale * networks.Apply(model.Unknowns[i].Name, Trunk(features), types).Transpose();
        Tensor Responses(int i, Tensor features) => model.Unknowns[i].Scale * networks
            .Apply("exposures", Trunk(features), model.Unknowns.Count * leading * types).Transpose()
            .Reshape(model.Unknowns.Count, leading, types, nodes)[i];
        return new(Table) { SeesMasses = true, Responses = Responses };
    }
}
