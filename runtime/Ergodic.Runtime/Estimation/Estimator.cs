using MathNet.Numerics.LinearAlgebra;

namespace Ergodic.Runtime;

/// <summary>The simulated method of moments over a bundle's box of parameters, which it scales to the unit cube.</summary>
internal sealed class Estimator
{
    private const int MostCorrections = 6;
    private const double Probe = 5e-3;

    private readonly EstimationSettings settings;

    private Estimator(Bundle bundle, EstimationSettings settings, CancellationToken cancellation)
    {
        (Bundle, this.settings, Manifest manifest) = (bundle, settings, bundle.Manifest);
        if (manifest.Ranges is null)
        {
            throw new InputException("This bundle was solved at one set of parameters, so there is nothing to estimate. "
                + $"Train one over a range of them, as in `ergodic-train {manifest.Model} --range NAME=LOW:HIGH`.");
        }
        if (settings.Data is null == settings.Targets is null)
            throw new InputException("Give either --data FILE or --targets FILE.csv.");
        if (settings.Starts is < 1 or > 10_000)
            throw new InputException($"--starts must be from 1 to 10,000, not {settings.Starts}.");
        if (settings.Economies < 1 || settings.Threads < 1)
            throw new InputException("--economies and --threads must be 1 or more.");
        _ = new Start(bundle, values: settings.Set);
        Names = [.. manifest.Ranged.Except(settings.Set.Keys)];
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
        Surrogate = new(Names.Length, points => Evaluate(points).Select(x => x.Values), Key[0]);
        (Point, Root, Slopes) = (Vector<double>.Build.Dense(Names.Length, 0.5), null!, null!);
        Here = Evaluate([Point])[0];
    }

    public Bundle Bundle { get; }

    public string[] Names { get; }

    public IMomentSource Source { get; }

    public Surrogate Surrogate { get; }

    /// <summary>The estimate so far.</summary>
    public Vector<double> Point { get; private set; }

    public ModelMoments Here { get; private set; }

    public Matrix<double> Slopes { get; private set; }

    /// <summary>A matrix R for which the weights are R'R.</summary>
    public Matrix<double> Root { get; private set; }

    /// <summary>Where each start began and ended, and its objective.</summary>
    public (Vector<double> From, Vector<double> Point, double Objective)[] Searches { get; private set; } = [];

    public bool Converged { get; private set; }

    public bool HasNoise => Here.Covariance.Diagonal().Minimum() > 0;

    private RandomKey Key => new RandomKey(settings.Seed, Purpose.Estimation)[-1];

    public static Estimation Run(
        Bundle bundle, EstimationSettings settings, CancellationToken cancellation, bool certifies = true)
    {
        Estimator estimator = new(bundle, settings, cancellation);
        if (settings.Weights != Weighting.Identity && estimator.HasNoise)
        {
            // The first step finds where to measure the covariance.
            estimator.Search(Weighting.Diagonal);
            estimator.Here = estimator.Evaluate([estimator.Point])[0];
        }
        estimator.Search(settings.Weights);
        estimator.Refine();

        // The corrected surrogate may rank the minima differently.
        Vector<double> first = estimator.Point;
        estimator.Search(null);
        if ((estimator.Point - first).InfinityNorm() > 10 * Probe) estimator.Refine();
        else estimator.Point = first;
        return Diagnostics.Of(estimator, settings, certifies);
    }

    public static Plan Planned(
        Manifest manifest, EstimationSettings settings, int economies, int? agents, double? years, double? every) =>
        Plan.For(
            new()
            {
                Economies = economies, Agents = agents, Years = years, Every = every, Dt = settings.Dt, Seed = settings.Seed,
                BurnIn = settings.BurnIn ?? (manifest.Horizon is null ? 20 : 0),
            },
            manifest) is { Dates: > 1 } plan ? plan : throw new InputException("--years must be above 0.");

    public Dictionary<string, double> Parameters(Vector<double> point) =>
        new([.. settings.Set, .. Names.Select((name, i) => KeyValuePair.Create(name, Value(i, point[i])))]);

    public double Value(int parameter, double share)
    {
        double At(double part) => Bundle.Manifest.InRange(Names[parameter], part);
        return Math.Clamp(At(share), At(0), At(1));
    }

    /// <summary>The size of each gap that counts as one: its standard error or, where there is none, its target.</summary>
    public Vector<double> Scales() => HasNoise
        ? Here.Covariance.Diagonal().PointwiseSqrt()
        : Source.Targets.Map(target => target == 0 ? 1 : Math.Abs(target), Zeros.Include);

    private ModelMoments[] Evaluate(IReadOnlyList<Vector<double>> points)
    {
        ModelMoments[] moments = Source.At([.. points.Select(Parameters)]);
        foreach ((Vector<double> point, ModelMoments own) in points.Zip(moments))
        {
            if (own.Values.Find(value => !double.IsFinite(value)) is not (int broken, _)) continue;
            string place = string.Join(", ", Parameters(point).Select(x => $"{x.Key} = {x.Value:G6}"));
            throw new SolutionException($"The model's {Source.Names[broken]} is undefined at {place}: "
                + "a series is constant there, or is not positive and so has no growth rate or logarithm. Choose other moments.");
        }
        return moments;
    }

    private void Search(Weighting? weighting)
    {
        if (weighting is not null)
        {
            Matrix<double> diagonal = Matrix<double>.Build.DenseOfDiagonalVector(1 / Scales());
            Root = weighting == Weighting.Identity ? Matrix<double>.Build.DenseIdentity(Source.Names.Length)
                : weighting == Weighting.Optimal && HasNoise && Inference.Whitening(Here.Covariance) is var white
                    && white.RowCount >= Names.Length ? white : diagonal;
        }
        Searches = [.. Enumerable.Range(0, settings.Starts).Select(start =>
        {
            Vector<double> from = Vector<double>.Build.Dense(Names.Length, i => start == 0 ? 0.5 : Key[1][start][i].Uniform);
            (Vector<double> point, double objective) = Surrogate.Minimise(from, Source.Targets, Root);
            return (from, point, objective);
        })];
        Point = Searches.MinBy(search => search.Objective).Point;
    }

    // Simulates at and around the estimate, corrects the surrogate there, and minimises it again until the estimate stays.
    private void Refine()
    {
        for (int round = 0; ; round++)
        {
            Vector<double>[] around = [.. Enumerable.Range(0, 2 * Names.Length).Select(k =>
                Point.MapIndexed((i, x) => i == k / 2 ? Math.Clamp(x + (k % 2 == 0 ? Probe : -Probe), 0, 1) : x, Zeros.Include))];
            ModelMoments[] moments = Evaluate([.. around, Point]);
            Here = moments[^1];
            Slopes = Matrix<double>.Build.DenseOfColumnVectors(Enumerable.Range(0, Names.Length).Select(i =>
                (moments[2 * i].Values - moments[2 * i + 1].Values) / (around[2 * i][i] - around[2 * i + 1][i])));
            Surrogate.Correct(Point, Here.Values, Slopes);
            Vector<double> next = Surrogate.Minimise(Point, Source.Targets, Root).Point;
            Vector<double> errors = new Inference(Here.Values - Source.Targets, Slopes, Here.Covariance, Root).Errors;
            Converged = (next - Point).Zip(errors).All(x => Math.Abs(x.First) < 1e-7 + 0.02 * x.Second);
            if (Converged || round == MostCorrections) return;
            Point = next;
        }
    }
}
