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
    public const int AdamBatch = 512;

    private const int BoundaryShare = 4, FinestGrid = 4, BoundaryTestPoints = 16384;

    private readonly SolverContext context;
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
    public PinnSystem(PinnModel model, string[] free, PinnRecipe recipe, RandomKey key, SolverContext context)
    {
        (this.context, this.recipe, this.key, uniforms) = (context, recipe, key, model.Uniforms);
        Networks = new(recipe.Hidden, recipe.Activation, key[0], context.Device)
        {
            CommonInputs = [.. context.Box.Scaled.Select(x => 1.5 * x)],
        };
        Centre = context.Box.At(model, context.Box.Ranges.Select(range => range.At(0.5)));
        Parameters = [.. free.Select(name => model.Values()[name].Value)];

        int cells = model.Industry is null ? 1 : FirmTable.Side * FirmTable.Side;
        Tensor points = Tensor.Input(Ports.Uniforms, uniforms), firms = Tensor.Shared("firms", 3, cells);
        Tensor settings = Tensor.Shared("softness and parameters", 1 + free.Length);
        Trial trial = new(Centre, Networks, settings[0], training: true, recipe.HoldScalarsUntil) { Firms = new([firms[0], firms[1]], firms[2]) };
        int single = context.Box.Count == 0 ? 1 : 12 << context.Box.Count;
        PinnExpressions solved = new(
            model.Varying(free.Select((name, i) => (name, settings[1 + i].Alias(Parameters[i])))), trial);
        (Restriction Restriction, int Points)[] equations =
        [
            .. solved.Equations(solved.Place(points)).Select(x => (x, !x.IsOnBoundary ? recipe.Points
                : model.States.Count == 1 ? single : recipe.Points / BoundaryShare)),
            .. solved.Aggregates.Equations.Select(x => (x, single)),
        ];
        Port[] ports = solved.Results();
        if (model.Industry is not null) census = new(solved, context);

        Tensor[] inputs = [points, .. context.Box.Inputs, settings, firms];
        terms = [.. equations.Select(x =>
            Compile(x.Restriction, x.Points, inputs, equations.Select(other => other.Restriction)))];
        census?.Compile([settings, firms, .. Networks.Weights]);
        results = new([.. inputs, .. Networks.Weights], ports.Select(port => port.Value), context.Backend);
        (ResultNames, Firms) = ([.. ports.Select(port => port.Name)], census?.Placeholder());
        scales = [.. terms.Select(term => Math.Sqrt(term.Restriction.Weight / term.Points))];
    }

    public NetworkSet Networks { get; }

    /// <summary>The model from whose guesses the unknown numbers start.</summary>
    public PinnModel Centre { get; }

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
        using FinalizerPause pause = new();
        using var scope = torch.NewDisposeScope();
        foreach ((string network, LevenbergMarquardt optimiser) in optimisers.Where(x => IsTrained(x.Key)))
        {
            // A new iteration changes the problem a little, and only the main one's damping is saved.
            optimiser.Damping = network == "" ? Math.Min(optimiser.Damping, 1e-3) : 1e-6;
            CollocationLoss loss = Loss(network);
            for (int step = 0; step < steps; step++) loss.Improve(optimiser);
        }
    }

    /// <summary>
    /// The sum of the terms' weighted mean squares at fresh points. Each weight's grad becomes the gradient of the terms that
    /// train it.
    /// </summary>
    public double Differentiate(RandomKey draw)
    {
        using var scope = torch.NewDisposeScope();
        using var frozen = torch.no_grad();
        foreach (torch.Tensor weight in Networks.Parameters)
        {
            if (weight.grad?.zero_() is null) weight.grad = torch.zeros_like(weight).DetachFromDisposeScope();
        }
        return terms.Select((term, i) =>
        {
            if (!IsTrained(term.Network)) return 0;
            int count = Math.Min(term.Points, AdamBatch);
            torch.Tensor[] trained = [.. Networks.Of(term.Trains).Select(x => x.Value)];
            (torch.Tensor sum, torch.Tensor[] gradients) = term.Residuals.Squares(
                [.. Points(count, draw[i]), .. Shared(), .. Networks.Of(x => !term.Trains(x)).Select(x => x.Value), .. trained]);
            double factor = scales[i] * scales[i] * term.Points / count;
            foreach ((torch.Tensor weight, torch.Tensor own) in trained.Zip(gradients))
                weight.grad!.add_(own.view_as(weight), factor);
            return factor * sum.ToDouble();
        }).Sum();
    }

    /// <summary>
    /// Scales each term so that a change in the weights moves it about as much as it moves the first, times its own weight. The
    /// units in which a model writes a condition then do not matter.
    /// </summary>
    public void Rescale()
    {
        using var scope = torch.NewDisposeScope();
        double[] steepness = [.. terms.Select((term, i) => GradientNorms(i)
            .Where(slope => slope > 0).Order().ToArray() is [_, ..] slopes ? slopes[slopes.Length * 3 / 4] : double.NaN)];
        scales = [.. terms.Select((term, i) =>
            Math.Sqrt(term.Restriction.Weight / term.Points)
            * (steepness[0] / steepness[i] is > 0 and < 1e30 and var x ? x : 1))];
    }

    /// <summary>Each equation's root mean square at points that training does not see.</summary>
    public (Restriction Restriction, double Size)[] Errors()
    {
        using var scope = torch.NewDisposeScope();
        return [.. terms.Select((term, i) =>
            (term.Restriction, Math.Sqrt(TestResiduals(i).Average(x => x * x))))];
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
        return [.. results.Run([.. Points(1, key), .. Shared(), .. Frozen()]).Select(x => x.ToDouble())];
    }

    /// <summary>The results at some nearby parameters, with the weights following so that the equations still hold.</summary>
    public double[][] ResultsAt(double[][] nearby)
    {
        using var scope = torch.NewDisposeScope();
        PinnSnapshot here = Snapshot;
        double[][] weights = [.. nearby.Select(_ => here.Weights)];
        foreach ((string network, LevenbergMarquardt optimiser) in optimisers)
        {
            CollocationLoss now = Loss(network);
            List<CollocationLoss> there = [];
            foreach ((double[] parameters, double[] moved) in nearby.Zip(weights))
            {
                (Parameters, Networks.Values) = (parameters, moved);
                there.Add(Loss(network));
            }
            Snapshot = here;
            double[][] changes = optimiser.Compensations(now, there, now.Weights(), damping: 1e-12);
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
        optimisers.TryAdd(network, new(context));
        Residuals residuals =
            new([.. inputs, .. held.Select(x => x.Weight)], equation.Residual, [.. trained.Select(x => x.Weight)], context.Backend);
        return new(equation, network, points, residuals, Trained);
    }

    // A network with equations of its own waits for the main ones to be exact. Fitted to their first guesses, it can die.
    private bool IsTrained(string network) => network == "" || Softness == 0;

    private Func<string, bool> Owns(string network) => terms.First(term => term.Network == network).Trains;

    private CollocationLoss Loss(string network) => Loss(
        network,
        [.. Enumerable.Range(0, terms.Length).Where(i => terms[i].Network == network).Select(i => LossTerm(i, true, scales[i]))]);

    private CollocationLoss Loss(string network, LossTerm[] own) =>
        new(own, [.. Networks.Of(Owns(network)).Select(x => x.Value)], context);

    private LossTerm LossTerm(int i, bool trainedOn, double scale) => new(
        terms[i].Residuals,
        [.. trainedOn ? Points(terms[i].Points, key[1][i][round]) : Points(TestPoints(terms[i]), key[2][i]), .. Shared(),
            .. Networks.Of(name => !terms[i].Trains(name)).Select(x => x.Value.detach().clone())],
        scale);

    // A boundary's error can be one narrow spike, which the certificate's many points would find.
    private int TestPoints(Term term) =>
        term.Restriction.IsOnBoundary && Centre.States.Count > 1 && !recipe.IsPlain ? BoundaryTestPoints : term.Points;

    private double[] GradientNorms(int i)
    {
        using var scope = torch.NewDisposeScope();
        CollocationLoss loss = Loss(terms[i].Network, [LossTerm(i, trainedOn: true, scale: 1)]);
        return SolverContext.Download(loss.Linearise(loss.Weights()).GradientNorms());
    }

    private double[] TestResiduals(int i)
    {
        using var scope = torch.NewDisposeScope();
        CollocationLoss loss = Loss(terms[i].Network, [LossTerm(i, trainedOn: false, scale: 1)]);
        return SolverContext.Download(loss.Residuals(loss.Weights()));
    }

    // The uniform numbers that place each point, and then its parameters.
    private torch.Tensor[] Points(int count, RandomKey shift)
    {
        int width = uniforms + context.Box.Count;
        torch.Tensor all = context.Upload(Draws.Even(count, width, shift), count, width);
        return [all.narrow(1, 0, uniforms).contiguous(), .. context.Box.From(all.narrow(1, uniforms, context.Box.Count))];
    }

    private torch.Tensor[] Shared() =>
    [
        context.Upload([Softness, .. Parameters], 1 + Parameters.Length),
        context.Upload(Firms is null ? [0, 0, 0] : [.. Firms.X, .. Firms.Z, .. Firms.Masses], 3, -1),
    ];

    private IEnumerable<torch.Tensor> Frozen() => Networks.Parameters.Select(parameter => parameter.detach());

    private sealed record Term(
        Restriction Restriction, string Network, int Points, Residuals Residuals, Func<string, bool> Trains);
}
