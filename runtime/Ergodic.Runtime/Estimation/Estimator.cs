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
/// 5. Report sandwich standard errors, the J test and the diagnostics (Inference, Diagnostics).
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

    private readonly EstimationSettings settings;

    private Estimator(Bundle bundle, EstimationSettings settings, CancellationToken cancellation)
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
            : new DataMoments(bundle, settings, workers);
        if (Source.Names.Length < Names.Length)
        {
            throw new InputException(
                $"There are fewer moments than parameters: {Source.Names.Length} for {string.Join(", ", Names)}. "
                + "Add moments, or fix parameters with --set.");
        }

        Surrogate = new(Names.Length, points => Simulate(points).Select(moments => moments.Values), Key[0]);
        Point = Vector<double>.Build.Dense(Names.Length, Centre);
        Moments = Simulate([Point])[0];
    }

    public Bundle Bundle { get; }

    /// <summary>The parameters to estimate.</summary>
    public string[] Names { get; }

    public IMomentSource Source { get; }

    public Surrogate Surrogate { get; }

    /// <summary>The estimate so far, in the unit cube.</summary>
    public Vector<double> Point { get; private set; }

    /// <summary>The simulated moments at the estimate.</summary>
    public ModelMoments Moments { get; private set; }

    /// <summary>Their derivatives there, with a row for each moment and a column for each side of the cube.</summary>
    public Matrix<double> Jacobian { get; private set; } = null!;

    /// <summary>A matrix R for which the weighting matrix is R'R.</summary>
    public Matrix<double> WeightRoot { get; private set; } = null!;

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
        Bundle bundle, EstimationSettings settings, CancellationToken cancellation, bool certifies = true)
    {
        Estimator estimator = new(bundle, settings, cancellation);
        estimator.Estimate();
        return Diagnostics.Of(estimator, settings, certifies);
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

    public Inference Infer() => new(Gaps, Jacobian, Moments.Covariance, WeightRoot);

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
        if (settings.Starts is < 1 or > 10_000)
            throw new InputException($"--starts must be from 1 to 10,000, not {settings.Starts}.");
        if (settings.Economies < 1 || settings.Threads < 1)
            throw new InputException("--economies and --threads must be 1 or more.");

        // This refuses unknown names, and values outside their ranges.
        _ = new Start(bundle, values: settings.Set);
    }

    private void Estimate()
    {
        if (settings.Weights != Weighting.Identity && HasNoise)
        {
            WeightRoot = RootOf(Weighting.Diagonal);
            SearchFromAllStarts();
            Moments = Simulate([Point])[0];
        }
        WeightRoot = RootOf(settings.Weights);
        SearchFromAllStarts();
        Refine();

        // The corrected surrogate may rank the minima differently.
        Vector<double> refined = Point;
        SearchFromAllStarts();
        if ((Point - refined).InfinityNorm() > SameMinimum) Refine();
        else Point = refined;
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

    // Optimal weights give way to diagonal ones if there is no noise, or fewer independent moments than parameters.
    private Matrix<double> RootOf(Weighting weighting)
    {
        if (weighting == Weighting.Identity) return Matrix<double>.Build.DenseIdentity(Source.Names.Length);
        if (weighting == Weighting.Optimal && HasNoise)
        {
            Matrix<double> whitening = Inference.Whitening(Moments.Covariance);
            if (whitening.RowCount >= Names.Length) return whitening;
        }
        return Matrix<double>.Build.DenseOfDiagonalVector(1 / Scales());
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
        Jacobian = Matrix<double>.Build.DenseOfColumnVectors(Enumerable.Range(0, Names.Length).Select(Derivative));

        Vector<double> Moved(int parameter, double step)
        {
            Vector<double> moved = Point.Clone();
            moved[parameter] = Math.Clamp(Point[parameter] + step, 0, 1);
            return moved;
        }

        Vector<double> Derivative(int parameter)
        {
            (int up, int down) = (2 * parameter, 2 * parameter + 1);
            double distance = neighbours[up][parameter] - neighbours[down][parameter];
            return (moments[up].Values - moments[down].Values) / distance;
        }
    }
}
