using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>All that decides a <see cref="PinnSystem"/>'s residuals, to come back to or to save.</summary>
internal sealed record PinnSnapshot(
    double[] Weights, double[] Parameters, FirmTable? Firms, double[] Scales, double Damping, int Round);

/// <summary>A model's equations at fixed points, as least-squares problems in the weights of one set of networks.</summary>
internal sealed class PinnSystem : IDisposable
{
    private const int BoundaryShare = 8, FinestGrid = 4, AdamBatch = 512;

    private readonly Workbench bench;
    private readonly PinnRecipe recipe;
    private readonly RandomKey key;
    private readonly int uniforms;
    private readonly FirmCensus? census;
    private readonly TorchProgram results;
    private readonly Term[] terms;
    private readonly Dictionary<string, LevenbergMarquardt> optimisers = [];
    private double[] scales;
    private int round;

    /// <summary>The free parameters are inputs of every program, so they can change without building anything anew.</summary>
    public PinnSystem(PinnModel model, string[] free, PinnRecipe recipe, RandomKey key, Workbench bench)
    {
        (this.bench, this.recipe, this.key, uniforms) = (bench, recipe, key, model.Uniforms);
        Networks = new(recipe.Hidden, recipe.Activation, key[0], bench.Device);
        Parameters = [.. free.Select(name => model.Values()[name].Value)];

        int cells = model.Industry is null ? 1 : FirmTable.Side * FirmTable.Side;
        Tensor points = Tensor.Input(Ports.Uniforms, uniforms), firms = Tensor.Shared("firms", 3, cells);
        Tensor settings = Tensor.Shared("softness and parameters", 1 + free.Length);
        Trial trial = new(model, Networks, settings[0], training: true) { Firms = new([firms[0], firms[1]], firms[2]) };
        PinnExpressions solved = new(model.Varying(free.Select((name, i) => (name, settings[1 + i]))), trial);
        (Restriction Restriction, int Points)[] equations =
        [
            .. solved.Equations(solved.Place(points)).Select(x => (x, x.On is null ? recipe.Points
                : model.States.Count == 1 ? 1 : recipe.Points / BoundaryShare)),
            .. solved.Aggregates.Equations.Select(x => (x, 1)),
        ];
        Port[] ports = solved.Results();
        if (model.Industry is not null) census = new(solved, bench);

        Tensor[] inputs = [points, settings, firms];
        terms = [.. equations.Select(x => Compile(x.Restriction, x.Points, inputs, equations.Select(other => other.Restriction)))];
        census?.Compile([settings, firms, .. Networks.Weights]);
        results = new([.. inputs, .. Networks.Weights], ports.Select(port => port.Value), bench.Device);
        (ResultNames, Firms) = ([.. ports.Select(port => port.Name)], census?.Placeholder());
        scales = [.. terms.Select(term => Math.Sqrt(term.Restriction.Weight / term.Points))];
    }

    public NetworkSet Networks { get; }

    public string[] ResultNames { get; }

    public double[] Parameters { get; set; }

    public double Softness { get; set; }

    public FirmTable? Firms { get; private set; }

    /// <summary>Whether the last <see cref="CountFirms"/> found no stationary distribution.</summary>
    public bool LacksFirms { get; private set; }

    public PinnSnapshot Snapshot
    {
        get => new(Networks.Values, Parameters, Firms, scales, optimisers[""].Damping, round);
        set => (Networks.Values, Parameters, Firms, scales, optimisers[""].Damping, round) = value;
    }

    /// <summary>
    /// Some steps of Levenberg-Marquardt, and then as many for each network that has equations of its own. The points are new
    /// each time, so that errors cannot hide between them.
    /// </summary>
    public void Improve(int steps)
    {
        round++;
        using var scope = torch.NewDisposeScope();
        foreach ((string network, LevenbergMarquardt optimiser) in optimisers.Where(x => x.Key == "" || Softness == 0))
        {
            // A new iteration changes the problem a little, and only the main one's damping is saved.
            optimiser.Damping = network == "" ? Math.Min(optimiser.Damping, 1e-3) : 1e-6;
            LossTerm[] own = LossTerms(network);
            for (int step = 0; step < steps; step++) optimiser.Step(own);
        }
    }

    /// <summary>The sum of the terms' weighted mean squares at fresh points, for autograd.</summary>
    public torch.Tensor Loss(RandomKey draw) => torch.stack(terms.Select((term, i) =>
    {
        torch.Tensor points = bench.Uniforms(draw[i], Math.Min(term.Points, AdamBatch), uniforms);
        IEnumerable<torch.Tensor> weights =
            Networks.Of(name => !term.Trains(name)).Concat(Networks.Of(term.Trains)).Select(x => x.Value);
        return term.Residuals.Run([points, .. Shared(), .. weights]).square().mean() * (scales[i] * scales[i] * term.Points);
    })).sum();

    /// <summary>
    /// Scales each term so that a change in the weights moves it about as much as it moves the first, times its own weight. The
    /// units in which a model writes a condition then do not matter.
    /// </summary>
    public void Rescale()
    {
        using var scope = torch.NewDisposeScope();
        double[] steepness = [.. terms.Select((term, i) => Measure(i, trainedOn: true, withGradient: true).Steepness
            .Where(slope => slope > 0).Order().ToArray() is [_, ..] slopes ? slopes[slopes.Length * 3 / 4] : double.NaN)];
        scales = [.. terms.Select((term, i) =>
            Math.Sqrt(term.Restriction.Weight / term.Points) * (steepness[0] / steepness[i] is > 0 and < 1e30 and var x ? x : 1))];
    }

    /// <summary>Each equation's root mean square at points that training does not see.</summary>
    public (Restriction Restriction, double Size)[] Errors()
    {
        using var scope = torch.NewDisposeScope();
        return [.. terms.Select((term, i) =>
            (term.Restriction, Math.Sqrt(Measure(i, trainedOn: false, withGradient: false).Residuals.Average(x => x * x))))];
    }

    /// <summary>Brings an industry's firms up to date with the networks, on a coarse grid while the equations are soft.</summary>
    public void CountFirms(FirmTable? like = null)
    {
        if (census is null) return;
        using var scope = torch.NewDisposeScope();
        FirmTable? counted = census.Take([.. Shared(), .. Frozen()], Softness > 0 || recipe.IsPlain ? 1 : FinestGrid, like);
        (Firms, LacksFirms) = (counted ?? Firms, counted is null);
    }

    public double[] Results()
    {
        using var scope = torch.NewDisposeScope();
        return [.. results.Run([Points(0, 1, true), .. Shared(), .. Frozen()]).Select(x => x.ToDouble())];
    }

    /// <summary>The results at some nearby parameters, with the weights following so that the equations still hold.</summary>
    public double[][] ResultsAt(double[][] nearby)
    {
        using var scope = torch.NewDisposeScope();
        PinnSnapshot here = Snapshot;
        double[][] weights = [.. nearby.Select(_ => here.Weights)];
        foreach ((string network, LevenbergMarquardt optimiser) in optimisers)
        {
            LossTerm[] now = LossTerms(network);
            List<LossTerm[]> there = [];
            foreach ((double[] parameters, double[] moved) in nearby.Zip(weights))
            {
                (Parameters, Networks.Values) = (parameters, moved);
                there.Add(LossTerms(network));
            }
            Snapshot = here;
            double[][] changes = optimiser.Compensations(now, there, damping: 1e-12);
            for (int i = 0; i < nearby.Length; i++) weights[i] = Networks.Changed(weights[i], Owns(network), changes[i]);
        }
        return [.. nearby.Zip(weights, (parameters, moved) =>
        {
            (Parameters, Networks.Values) = (parameters, moved);
            CountFirms(like: here.Firms);
            double[] there = Results();
            Snapshot = here;
            return there;
        })];
    }

    public void Dispose()
    {
        foreach (IDisposable? owned in terms.Select(term => term.Residuals).Concat<IDisposable?>([census, results]))
            owned?.Dispose();
    }

    private Term Compile(Restriction equation, int points, Tensor[] inputs, IEnumerable<Restriction> all)
    {
        string network = equation.Decides ?? "";
        bool Trained(string name) => network == "" ? all.All(other => other.Decides != name) : name == network;
        var (trained, held) = (Networks.Of(Trained), Networks.Of(name => !Trained(name)));
        optimisers.TryAdd(network, new([.. trained.Select(x => x.Value)], bench));
        Residuals residuals =
            new([.. inputs, .. held.Select(x => x.Weight)], equation.Residual, [.. trained.Select(x => x.Weight)], bench.Device);
        return new(equation, network, points, residuals, Trained);
    }

    private Func<string, bool> Owns(string network) => terms.First(term => term.Network == network).Trains;

    private LossTerm[] LossTerms(string network) =>
        [.. Enumerable.Range(0, terms.Length).Where(i => terms[i].Network == network).Select(i => LossTerm(i, true, scales[i]))];

    private LossTerm LossTerm(int i, bool trainedOn, double scale) => new(
        terms[i].Residuals,
        [Points(i, terms[i].Points, trainedOn), .. Shared(),
            .. Networks.Of(name => !terms[i].Trains(name)).Select(x => x.Value.detach().clone())],
        scale);

    private (double[] Residuals, double[] Steepness) Measure(int i, bool trainedOn, bool withGradient) =>
        optimisers[terms[i].Network].Measure(LossTerm(i, trainedOn, 1), withGradient);

    private torch.Tensor Points(int term, int count, bool trainedOn) =>
        bench.Upload(Draws.Even(count, uniforms, trainedOn ? key[1][term][round] : key[2][term]), count, uniforms);

    private torch.Tensor[] Shared() =>
    [
        bench.Upload([Softness, .. Parameters], 1 + Parameters.Length),
        bench.Upload(Firms is null ? [0, 0, 0] : [.. Firms.X, .. Firms.Z, .. Firms.Masses], 3, -1),
    ];

    private IEnumerable<torch.Tensor> Frozen() => Networks.Parameters.Select(parameter => parameter.detach());

    private sealed record Term(Restriction Restriction, string Network, int Points, Residuals Residuals, Func<string, bool> Trains);
}
