using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>
/// The two-step simulated method of moments (SMM), over a bundle's box of parameters scaled to the unit cube. It
/// minimises g'Wg, where g is the model's moments less their targets. Every simulation has the same random numbers.
/// </summary>
/// <remarks>
/// <code>
/// 1. Simulate at points across the cube, and fit a polynomial to the moments (Surrogate).
/// 2. First step: minimise on the surrogate with diagonal weights, and measure the covariance of g there.
/// 3. Second step: minimise again from several starts, by default with W the inverse of that covariance.
/// 4. Refine: simulate at and around the estimate, give the surrogate the simulated moments and their Jacobian there,
///    and minimise again, until the estimate stays.
/// 5. If the data cannot show their own covariance, take it from many replicas at the estimate. Where the weights that
///    it gives would move the estimate by much, go back to step 3 with them.
/// 6. Report sandwich standard errors, the J test and the diagnostics (Inference, Diagnostics).
/// </code>
/// </remarks>
internal sealed class Estimator
{
    private const int MostRefinements = 6;
    private const double Centre = 0.5;
    private const double DefaultBurnIn = 20;

    // The step of the central differences, as a share of a parameter's range.
    private const double DifferenceStep = 5e-3;

    // A minimum further than this from the refined estimate is another one, and needs refining in its turn.
    private const double SameMinimum = 10 * DifferenceStep;

    // The estimate has converged once it moves by less than a share of its standard error, plus a share of its range.
    private const double ToleranceInErrors = 0.02, ToleranceInRange = 1e-7;

    // A new covariance moves the estimate if it would by this many standard errors: the first time, and each later
    // time. A smaller move would gain little, and would make the estimate depend on the further replicas.
    private static readonly double[] MovesWorthMaking = [1, 0.5, double.PositiveInfinity];

    private readonly EstimationSettings settings;
    private CovarianceError? covarianceError;

    /// <summary>Reads the data or the targets, and checks the settings. It simulates nothing.</summary>
    public Estimator(Bundle bundle, EstimationSettings settings, CancellationToken cancellation)
    {
        Bundle = bundle;
        this.settings = settings;
        Check(bundle, settings);
        Names = [.. bundle.Manifest.Ranged.Except(settings.Set.Keys)];
        if (Names.Length == 0)
            throw new InputException("--set fixes every parameter that has a range, which leaves none to estimate.");

        Workers workers = new(settings.Threads ?? Environment.ProcessorCount, cancellation);
        Source = settings.Data is null
            ? new TargetMoments(bundle, settings, workers)
            : new DataMoments(bundle, settings, ReadData(bundle, settings), workers);
        if (Source.Names.Length < Names.Length)
        {
            throw new InputException(
                $"There are fewer moments than parameters: {Source.Names.Length} for {string.Join(", ", Names)}. "
                + "Add moments, or fix parameters with --set.");
        }
        Point = Vector<double>.Build.Dense(Names.Length, Centre);
    }

    public Bundle Bundle { get; }

    /// <summary>The parameters to estimate.</summary>
    public string[] Names { get; }

    public IMomentSource Source { get; private set; }

    public Surrogate Surrogate { get; private set; } = null!;

    /// <summary>The estimate so far, in the unit cube.</summary>
    public Vector<double> Point { get; private set; }

    /// <summary>The simulated moments at the estimate.</summary>
    public ModelMoments Moments { get; private set; } = null!;

    /// <summary>Their derivatives there, with a row for each moment and a column for each side of the cube.</summary>
    public Matrix<double> Jacobian { get; private set; } = null!;

    /// <summary>A matrix R for which the weighting matrix is R'R.</summary>
    public Matrix<double> WeightRoot { get; private set; } = null!;

    /// <summary>Which weights those are, in words.</summary>
    public string Weights { get; private set; } = "";

    /// <summary>Where each start of the last search began and ended, and its objective.</summary>
    public (Vector<double> From, Vector<double> Point, double Objective)[] Searches { get; private set; } = [];

    public bool Converged { get; private set; }

    /// <summary>Whether every gap has sampling error.</summary>
    public bool HasNoise => Moments.Covariance.Diagonal().Minimum() > 0;

    /// <summary>The model's moments at the estimate, less their targets.</summary>
    public Vector<double> Gaps => Moments.Values - Source.Targets;

    // The simulated economies take the keys from 0 on.
    private RandomKey Key => new RandomKey(settings.Seed, Purpose.Estimation)[-1];

    public static Estimation Run(
        Bundle bundle, EstimationSettings settings, CancellationToken cancellation, bool certifies = true) =>
        new Estimator(bundle, settings, cancellation).Run(certifies);

    public Estimation Run(bool certifies = true)
    {
        Estimate();
        return Diagnostics.Of(this, settings, certifies);
    }

    /// <summary>The simulation to run at each trial of the parameters.</summary>
    public static Plan Planned(
        Manifest manifest, EstimationSettings settings, int economies, int? agents, double? years, double? every)
    {
        SimulationSettings simulation = new()
        {
            Economies = economies,
            Agents = agents,
            Years = years,
            Every = every,
            Dt = settings.Dt,
            Seed = settings.Seed,
            BurnIn = settings.BurnIn ?? (manifest.Horizon is null ? DefaultBurnIn : 0),
        };
        Plan plan = Plan.For(simulation, manifest);
        return plan.Dates > 1 ? plan : throw new InputException("--years must be above 0.");
    }

    /// <summary>The parameters at a point of the cube, with those that the user fixed.</summary>
    public Dictionary<string, double> Parameters(Vector<double> point) =>
        new([.. settings.Set, .. Names.Select((name, i) => KeyValuePair.Create(name, Value(i, point[i])))]);

    /// <summary>
    /// A parameter at some share of the way through its range, which rounding may not take it out of.
    /// </summary>
    public double Value(int parameter, double share)
    {
        double At(double part) => Bundle.Manifest.InRange(Names[parameter], part);
        return Math.Clamp(At(share), At(0), At(1));
    }

    /// <summary>The unit of each gap: its standard error or, where there is none, the size of its target.</summary>
    public Vector<double> Scales() => HasNoise
        ? Moments.Covariance.Diagonal().PointwiseSqrt()
        : Source.Targets.Map(target => target == 0 ? 1 : Math.Abs(target), Zeros.Include);

    public Inference Infer() => new(Gaps, Jacobian, Moments.Covariance, WeightRoot)
    {
        Held = [.. Enumerable.Range(0, Names.Length).Where(i => Point[i] is 0 or 1)],
        CovarianceError = covarianceError,
    };

    private static ObservedData ReadData(Bundle bundle, EstimationSettings settings)
    {
        DataChoices choices = settings.Moments is null ? new() : new ChoicesFile(settings.Moments).Read();
        return new(settings.Data!, choices, bundle.Manifest, settings.Every);
    }

    private static void Check(Bundle bundle, EstimationSettings settings)
    {
        if (bundle.Manifest.Ranges is null)
        {
            throw new InputException(
                "This bundle was solved at one set of parameters, so there is nothing to estimate. "
                + $"Train one over a range of them, as in `ergodic-train {bundle.Model} --range NAME=LOW:HIGH`.");
        }
        if (settings.Data is null == settings.Targets is null)
            throw new InputException("Give either --data FILE or --targets FILE.csv.");
        if (settings.Data is not null && (settings.Years is not null || settings.Agents is not null))
            throw new InputException(
                "With --data, simulations take the shape of the data. Leave out --years and --agents.");
        if (settings.Data is null && (settings.Covariance != CovarianceSource.Auto || settings.Replicas is not null))
            throw new InputException("--covariance and --replicas go with --data. Targets have their own se.");
        if (settings.Starts is < 1 or > 10_000)
            throw new InputException($"--starts must be from 1 to 10,000, not {settings.Starts}.");
        if (settings.Economies < 1 || settings.Threads < 1)
            throw new InputException("--economies and --threads must be 1 or more.");

        // This refuses unknown names, and values outside their ranges.
        _ = new Start(bundle, values: settings.Set);
    }

    private void Estimate()
    {
        Surrogate = FitSurrogate();
        Moments = Simulate([Point])[0];
        if (settings.Weights != Weighting.Identity && HasNoise)
        {
            (WeightRoot, Weights) = RootOf(Weighting.Diagonal);
            SearchFromAllStarts();
            Moments = Simulate([Point])[0];
        }
        (WeightRoot, Weights) = RootOf(settings.Weights);
        SearchAndRefine();

        foreach (double worthMaking in MovesWorthMaking)
        {
            if (Source.WithCovarianceAt(Parameters(Point)) is not { } remeasured) return;
            Source = remeasured;
            if (!Reweight(worthMaking)) return;
            SearchAndRefine();
        }
    }

    private Surrogate FitSurrogate() =>
        new(Names.Length, points => Simulate(points).Select(moments => moments.Values), Key[0]);

    private void SearchAndRefine()
    {
        SearchFromAllStarts();
        Refine();

        // The corrected surrogate may rank the minima differently.
        Vector<double> refined = Point;
        SearchFromAllStarts();
        if ((Point - refined).InfinityNorm() > SameMinimum) Refine();
        else Point = refined;
    }

    // Takes the weights of a new covariance, if they would move some parameter by more than a count of standard errors.
    private bool Reweight(double worthMaking)
    {
        SimulateWithJacobian();
        Surrogate surrogate = FitSurrogate();
        surrogate.Correct(Point, Moments.Values, Jacobian);
        (Matrix<double> root, string weights) = RootOf(settings.Weights);
        Vector<double> move = surrogate.Minimise(Point, Source.Targets, root).Point - Point;
        Vector<double> errors = new Inference(Gaps, Jacobian, Moments.Covariance, root).Errors;
        if (!Enumerable.Range(0, Names.Length).Any(i => Math.Abs(move[i]) > worthMaking * errors[i])) return false;
        (Surrogate, WeightRoot, Weights) = (surrogate, root, weights);
        return true;
    }

    private ModelMoments[] Simulate(IReadOnlyList<Vector<double>> points)
    {
        ModelMoments[] moments = Source.At([.. points.Select(Parameters)]);
        foreach ((Vector<double> point, ModelMoments own) in points.Zip(moments))
        {
            if (own.Values.Find(value => !double.IsFinite(value)) is not (int undefined, _)) continue;
            string place = string.Join(", ", Parameters(point).Select(x => $"{x.Key} = {x.Value:G6}"));
            throw new SolutionException($"The model's {Source.Names[undefined]} is undefined at {place}: "
                + "a series is constant there, or is not positive and so has no growth rate or logarithm. "
                + "Choose other moments.");
        }
        return moments;
    }

    // Optimal weights give way to diagonal ones if there is no noise, if the covariance is nearly singular, or if there
    // are fewer independent moments than parameters.
    private (Matrix<double> Root, string Words) RootOf(Weighting weighting)
    {
        if (weighting == Weighting.Identity)
            return (Matrix<double>.Build.DenseIdentity(Source.Names.Length), "identity");
        if (weighting == Weighting.Optimal && HasNoise && Covariances.NearlyCollinear(Moments.Covariance).Length == 0)
        {
            Matrix<double> whitening = Covariances.Whitening(Moments.Covariance);
            if (whitening.RowCount >= Names.Length) return (whitening, "optimal");
        }
        return (Matrix<double>.Build.DenseOfDiagonalVector(1 / Scales()), HasNoise ? "diagonal" : "relative");
    }

    // The first start is the centre of the cube, and the others are drawn across it.
    private void SearchFromAllStarts()
    {
        Searches = [.. Enumerable.Range(0, settings.Starts).Select(start =>
        {
            var from = Vector<double>.Build.Dense(Names.Length, i => start == 0 ? Centre : Key[1][start][i].Uniform);
            (Vector<double> point, double objective) = Surrogate.Minimise(from, Source.Targets, WeightRoot);
            return (from, point, objective);
        })];
        Point = Searches.MinBy(search => search.Objective).Point;
    }

    private void Refine()
    {
        for (int round = 0; ; round++)
        {
            SimulateWithJacobian();
            Surrogate.Correct(Point, Moments.Values, Jacobian);
            Vector<double> next = Surrogate.Minimise(Point, Source.Targets, WeightRoot).Point;

            Vector<double> move = next - Point, tolerance = ToleranceInRange + ToleranceInErrors * Infer().Errors;
            Converged = Enumerable.Range(0, Names.Length).All(i => Math.Abs(move[i]) < tolerance[i]);
            if (Converged || round == MostRefinements) return;
            Point = next;
        }
    }

    // Central differences, cut short at the faces of the cube. Points 2i and 2i + 1 move parameter i up and down.
    private void SimulateWithJacobian()
    {
        Vector<double>[] neighbours = [.. Enumerable.Range(0, Names.Length)
            .SelectMany(i => new[] { Moved(i, DifferenceStep), Moved(i, -DifferenceStep) })];
        ModelMoments[] moments = Simulate([.. neighbours, Point]);
        Moments = moments[^1];
        int[] parameters = [.. Enumerable.Range(0, Names.Length)];
        Jacobian = Matrix<double>.Build.DenseOfColumnVectors(
            parameters.Select(i => (Up(i).Values - Down(i).Values) / Distance(i)));
        covarianceError = Moments.Spread is not { } spread ? null : new(
            spread, [.. parameters.Select(i => (Up(i).Spread! - Down(i).Spread!) / Distance(i))],
            Source.CovarianceReplicas);

        Vector<double> Moved(int parameter, double step)
        {
            Vector<double> moved = Point.Clone();
            moved[parameter] = Math.Clamp(Point[parameter] + step, 0, 1);
            return moved;
        }

        ModelMoments Up(int parameter) => moments[2 * parameter];

        ModelMoments Down(int parameter) => moments[2 * parameter + 1];

        double Distance(int parameter) =>
            neighbours[2 * parameter][parameter] - neighbours[2 * parameter + 1][parameter];
    }
}
