using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;
using TorchSharp.Modules;

namespace Ergodic.Training;

/// <summary>
/// Huang's (2023, section 5.3) network for the Malliavin derivatives of a solved <see cref="FbsdeModel"/>, by one shock
/// at date 0. Along each path, (DX, DY, DZ) follow the derivative of the model's own equations, from DX = σ and DY = Z.
/// The network gives DZ from (t, X, DX), and Adam minimises the gap in the chain rule, DY - ∂Y/∂X DX.
/// </summary>
internal sealed class MalliavinNetwork : IDisposable
{
    private const int ReportedPaths = 2048;

    private readonly PathProblem problem;
    private readonly MalliavinOptions options;
    private readonly double[] start;
    private readonly TorchProgram impact, advance, propagate;
    private readonly Perceptron network;

    public MalliavinNetwork(PathProblem problem, MalliavinOptions options)
    {
        (this.problem, this.options, start) = (problem, options, Start(problem, options));
        (FbsdeModel model, FbsdeSystem system, Tensor x) = (problem.Model, problem.System, problem.State);
        (IReadOnlyList<Tensor> weights, Backend backend) = (problem.Networks.Weights, problem.Context.Backend);
        (Tensor firstDX, Tensor firstDY) = (OfTheShock(system.Now.Volatility), OfTheShock(system.Z));
        Tensor shocks = Tensor.Input("shocks", model.Shocks.Count);
        impact = new([x, .. weights], [firstDX, firstDY, Tensor.Abs(firstDX / Widths).Largest()], backend);
        advance = new([x, shocks, .. weights], [problem.Confined(system.Next(system.Y, shocks, Dt).X)], backend);

        // Y and Z are variables of their own here, so that X moves them only through DY and DZ.
        (Tensor y, Tensor z) = (system.Y.Alias(), system.Z.Alias());
        (Tensor dX, Tensor dY) = (Tensor.Input("DX", x.Size), Tensor.Input("DY", y.Size));
        Tensor output = Tensor.Input("the network's output", z.Size), size = Tensor.Input("size of DX");
        Tensor dZ = size * system.ExposureScales * output.Reshape(z.Shape);
        Tensor Tangent(Tensor of) => of.Derivative([(system.X, dX), (y, dY), (z, dZ)]);

        Coefficients at = new(system.States.With(y, z, u: null));
        Tensor dW = shocks * Math.Sqrt(Dt);
        Tensor nextDX = dX + Tangent(at.Drift * Dt + at.Volatility.MatMul(dW));
        Tensor nextDY = dY - Tangent(at.Driver) * Dt + dZ.MatMul(dW);
        Tensor gap = (dY - system.Y.Derivative(system.X, dX)) / (size * system.Scales);
        propagate = new(
            [x, dX, dY, output, size, shocks, .. weights], [nextDX, nextDY, Tensor.Square(gap).Sum()], backend);

        int inputs = 1 + 2 * x.Size;
        KnotNetwork shape = new(inputs, options.Hidden, z.Size, Tensor.Tanh, knots: 1, periods: 1);
        network = new(shape.Layers, torch.tanh, problem.Context.Device)
        {
            Weights = problem.Context.Upload(shape.Initial(Key(Use.Weights)).Single(), shape.Size),
        };
    }

    private enum Use { Weights, Training, Report }

    private double Dt => options.Years / options.Steps;

    private Tensor Widths => Tensor.Vector([.. problem.Model.StatesByEntry.Select(state => state.High - state.Low)]);

    /// <summary>The state at date 0, as a vector. Refuses options that do not suit the model.</summary>
    public static double[] Start(PathProblem problem, MalliavinOptions options)
    {
        FbsdeModel model = problem.Model;
        if (model.Jumps.Count > 0 || model.Clock is not null || problem.Context.Box.Count > 0)
        {
            throw new InputException(
                "The network for Malliavin derivatives serves neither jumps, a finite horizon nor --range. "
                + "Leave out [malliavin], and use `ergodic irf`.");
        }
        if (options.Shock < 1 || options.Shock > model.Shocks.Count)
        {
            throw new InputException(
                $"malliavin.shock is {options.Shock}, but must be from 1 to {model.Shocks.Count}.");
        }

        State[] byEntry = model.StatesByEntry;
        double[] given = options.Start.Length == 0 ? [.. model.States.Select(state => state.Default)] : options.Start;
        if (given.Length == model.States.Count)
            given = [.. model.States.Zip(given).SelectMany(x => Enumerable.Repeat(x.Second, x.First.Size))];
        if (given.Length != byEntry.Length)
        {
            throw new InputException(
                $"malliavin.start has {given.Length} numbers. Give one for each of "
                + $"{string.Join(", ", model.States.Select(state => state.Name))}, or for each of their entries.");
        }
        foreach ((State state, double value) in byEntry.Zip(given))
        {
            if (value >= state.Low && value <= state.High) continue;
            throw new InputException(
                $"malliavin.start has {state.Name} = {value}, outside {state.Low} to {state.High}.");
        }
        return given;
    }

    public void Train()
    {
        Parameter[] weights = [.. network.parameters()];
        foreach (Parameter array in weights) array.requires_grad = true;
        using TorchAdam adam = new(weights);
        for (int update = 0; update < options.Updates; update++)
        {
            using var scope = torch.NewDisposeScope();
            Follow(options.Batch, Key(Use.Training)[update]).Loss.backward();
            adam.Step(options.Rate * LearningRates.Annealing((double)update / options.Updates));
        }
    }

    /// <summary>DY at each date: with no later shocks, and its mean and two quantiles over fresh paths.</summary>
    public byte[] ToParquet()
    {
        using var scope = torch.NewDisposeScope();
        using var withoutAutograd = torch.no_grad();
        torch.Tensor calm = Follow(paths: 1, key: null).DY, random = Follow(ReportedPaths, Key(Use.Report)).DY;
        double[] Quantile(double share) =>
            SolverContext.Download(random.kthvalue((long)(share * ReportedPaths), dim: 1).values);

        string[] variables = [.. problem.Model.Unknowns.SelectMany(y => y.Length is null
            ? [y.Name]
            : Enumerable.Range(1, y.Size).Select(i => $"{y.Name}_{i}"))];
        IEnumerable<int> dates = Enumerable.Range(0, options.Steps + 1);
        return ParquetOutput.Bytes(
            [
                ("t", dates.SelectMany(n => variables.Select(_ => n * options.Years / options.Steps)).ToArray()),
                ("variable", dates.SelectMany(_ => variables).ToArray()),
                ("no_shocks", SolverContext.Download(calm)),
                ("mean", SolverContext.Download(random.mean([1]))),
                ("p40", Quantile(0.4)),
                ("p60", Quantile(0.6)),
            ],
            new Dictionary<string, string>
            {
                ["ergodic.model"] = problem.Model.Name,
                ["ergodic.shock"] = problem.Model.Shocks[options.Shock - 1],
                ["ergodic.start"] = string.Join(',', start),
            });
    }

    public void Dispose()
    {
        IDisposable[] owned = [impact, advance, propagate, network];
        foreach (IDisposable part in owned) part.Dispose();
    }

    // The solver's own paths take the keys from 1 up.
    private RandomKey Key(Use use) => problem.Key[-1][(int)use];

    private Tensor OfTheShock(Tensor exposures) => exposures.At(1, options.Shock - 1);

    // The loss, and DY of shape [dates, paths, entries]. With no key there are no later shocks.
    private (torch.Tensor Loss, torch.Tensor DY) Follow(int paths, RandomKey? key)
    {
        (SolverContext context, Shock[] all) = (problem.Context, problem.Model.AllShocks);
        torch.Tensor[] solved = [.. problem.Networks.Parameters.Select(array => array.detach())];
        torch.Tensor first = context.Upload(start, 1, start.Length).expand(paths, -1).contiguous(), x = first;
        torch.Tensor widths = context.Upload(Widths.ToArray(), start.Length);
        torch.Tensor[] atImpact = impact.Run([x, .. solved]);
        (torch.Tensor dX, torch.Tensor dY) = (atImpact[0], atImpact[1]);

        // The largest first DX, in widths of its state's range. Everything is linear in it.
        torch.Tensor size = atImpact[2].clamp_min(1e-12);

        List<torch.Tensor> losses = [], derivatives = [];
        for (int n = 0; n <= options.Steps; n++)
        {
            torch.Tensor shocks = key is { } draws
                ? context.Shocks(draws[n], paths, all, twoPoint: false)
                : x.new_zeros(paths, all.Length);
            torch.Tensor date = context.Repeated(2.0 * n / options.Steps - 1, paths).unsqueeze(1);
            torch.Tensor inputs = torch.cat([date, 4 * (x - first) / widths, dX / widths / size.unsqueeze(1)], dim: 1);
            derivatives.Add(dY);

            torch.Tensor[] next = propagate.Run([x, dX, dY, network.call(inputs), size, shocks, .. solved]);
            (dX, dY, x) = (next[0], next[1], advance.Run([x, shocks, .. solved])[0]);
            losses.Add(next[2]);
        }
        return (torch.cat(losses).mean(), torch.stack(derivatives));
    }
}
