using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;
using static Ergodic.Export.Tensor;

namespace Ergodic.Training;

/// <summary>Where one entry of the states ends, on one side.</summary>
/// <param name="At">The place, or a huge number if there is no end.</param>
/// <param name="Absorbs">
/// Whether paths stop there, since the model fixes its unknowns. Otherwise they turn back.
/// </param>
/// <param name="IsLinear">Whether the volatility vanishes like the distance to it, and not like its root.</param>
internal readonly record struct StateEnd(double At, bool Absorbs, bool IsLinear = false);

/// <summary>
/// The true ends of the states, which may lie beyond their ranges. They are found by following each state outward from
/// its range, with the others at their defaults, until
/// <list type="bullet">
/// <item>the equations stop being numbers;</item>
/// <item>the volatility vanishes and the drift does not point outward, as for a variance at zero (a natural
/// end);</item>
/// <item>the ansatz fixes the unknowns whatever the weights, as at maturity (Dirichlet's condition); or</item>
/// <item>at the end of the range itself, the ansatz fixes their derivatives (Neumann's condition).</item>
/// </list>
/// </summary>
internal sealed class StateSpace
{
    private const double NoEnd = 1e100;

    // A quantity has vanished if it is below this share of its size within the range. Rounding in the place of an end
    // leaves a root of it in a volatility, so that test is the looser.
    private const double NoVolatility = 2e-3, NoSensitivity = 1e-6, NoOutwardDrift = 0.05;

    // The search looks at this many points between two, and then again between the best one's neighbours.
    private const int Points = 24, Zooms = 7;

    // It reaches from a little inside the range to this many of its widths beyond.
    private const double Inside = 0.02, Furthest = 30;

    private readonly StateEnd[] low, high;

    private StateSpace(StateEnd[] low, StateEnd[] high) => (this.low, this.high) = (low, high);

    public IReadOnlyList<StateEnd> Low => low;

    public IReadOnlyList<StateEnd> High => high;

    public static StateSpace Of(FbsdeModel model, FbsdeRecipe recipe, SolverContext context)
    {
        using var scope = torch.NewDisposeScope();
        using Probe probe = new(model, recipe, context);
        State[] byEntry = model.StatesByEntry;
        return new(
            [.. byEntry.Select((state, entry) => Search(probe, entry, state.Low, state.Low - state.High))],
            [.. byEntry.Select((state, entry) => Search(probe, entry, state.High, state.High - state.Low))]);
    }

    /// <summary>States, mirrored at the ends that they have crossed.</summary>
    public Tensor Reflect(Tensor x) => Reflect(x, _ => true);

    /// <summary>The same, but for the ends that absorb.</summary>
    public Tensor TurnBack(Tensor x) => Reflect(x, end => !end.Absorbs);

    /// <summary>1 if the states are strictly between the ends that absorb, and 0 if not.</summary>
    public Tensor IsAlive(Tensor x)
    {
        Tensor lowest = Places(low, end => end.Absorbs, -NoEnd), highest = Places(high, end => end.Absorbs, NoEnd);
        return 1 - (1 - Indicator(x > lowest) * Indicator(x < highest)).Largest();
    }

    /// <summary>
    /// The logarithm of the distance to each end where the volatility vanishes linearly, scaled to span a few units. A
    /// solution goes like a power of that distance there, which is smooth in its logarithm.
    /// </summary>
    public IEnumerable<Tensor> LogDistances(Tensor x, State[] byEntry)
    {
        const double Nearest = 1e-3;
        foreach ((int entry, StateEnd end) in low.Index().Concat(high.Index()))
        {
            if (end.Absorbs || !end.IsLinear) continue;
            Tensor distance = (x[entry] - end.At) / (byEntry[entry].High - byEntry[entry].Low);
            yield return (1 + Log(Square(distance) + Nearest * Nearest) / 6).Reshape(1);
        }
    }

    private static Tensor Places(StateEnd[] ends, Func<StateEnd, bool> chosen, double otherwise) =>
        Vector([.. ends.Select(end => chosen(end) ? end.At : otherwise)]);

    // The end on one side. The width is signed to point outward.
    private static StateEnd Search(Probe probe, int entry, double edge, double width)
    {
        Reading[] Read(IEnumerable<double> distances) =>
            probe.Read(entry, [.. distances.Select(d => edge + width * d)]);
        Reading[] within = [.. Read(Spaced(-0.95, -0.05)).Where(reading => reading.IsFinite)];
        if (within.Length == 0) return new(Math.Sign(width) * NoEnd, Absorbs: false);
        double Usual(Func<Reading, double> part) => Math.Sqrt(within.Average(reading => Math.Pow(part(reading), 2)));

        // Distances from the edge, which crowd there.
        double[] outward = [-Inside, 0, .. Spaced(Math.Log(1e-3), Math.Log(Furthest)).Select(Math.Exp)];
        Reading[] readings = Read(outward);
        if (readings[1].IsFinite && readings[1].SlopeSensitivity < NoSensitivity * Usual(x => x.SlopeSensitivity))
        {
            bool isFixed = readings[1].Sensitivity < NoSensitivity * Usual(x => x.Sensitivity);
            return new(edge, Absorbs: isFixed);
        }

        List<(double Distance, bool Absorbs)> ends = [(NoEnd / Math.Abs(width), false)];
        if (Array.FindIndex(readings, reading => !reading.IsFinite) is > 0 and int undefined)
            ends.Add((LastDefined(outward[undefined - 1], outward[undefined]), false));
        if (FirstZero(x => x.Sensitivity, NoSensitivity) is double fixedAt) ends.Add((fixedAt, true));
        if (FirstZero(x => x.Volatility, NoVolatility) is double calmAt
            && !(Math.Sign(width) * Read([calmAt])[0].Drift > NoOutwardDrift * Usual(x => x.Drift)))
        {
            ends.Add((calmAt, false));
        }

        // An end never cuts into the range. Where one absorbs and another lies at the same place, it absorbs.
        double nearest = Math.Max(ends.Min(end => end.Distance), 0);
        bool absorbs = ends.Exists(end => end.Absorbs && end.Distance <= nearest + 1e-6);

        // A quarter of the distance leaves a quarter of a linear volatility, and half of a root.
        bool isLinear = nearest <= Furthest && Read([nearest - 0.005, nearest - 0.02]) is [var near, var far]
            && near.Volatility < 0.35 * far.Volatility;
        return new(edge + width * nearest, absorbs, isLinear);

        double LastDefined(double defined, double beyond)
        {
            for (int zoom = 0; zoom < Zooms; zoom++)
            {
                double[] between = Spaced(defined, beyond);
                int first = Array.FindIndex(Read(between), reading => !reading.IsFinite);
                if (first <= 0) break;
                (defined, beyond) = (between[first - 1], between[first]);
            }
            return defined;
        }

        // Zooms in on the first local minimum, or on the start of a flat floor.
        double? FirstZero(Func<Reading, double> size, double share)
        {
            double threshold = share * Usual(size);
            (double[] distances, Reading[] seen) = (outward, readings);
            for (int zoom = 0; ; zoom++)
            {
                double[] sizes = [.. seen.TakeWhile(reading => reading.IsFinite).Select(size)];
                if (sizes.Length == 0) return null;
                int least = 0;
                while (least + 1 < sizes.Length && sizes[least + 1] < sizes[least]) least++;
                if (zoom == Zooms) return sizes[least] < threshold ? distances[least] : null;
                if (zoom == 0 && !(sizes[least] < Usual(size) / 2)) return null;
                distances = Spaced(distances[Math.Max(least - 1, 0)], distances[Math.Min(least + 1, seen.Length - 1)]);
                seen = Read(distances);
            }
        }
    }

    private static double[] Spaced(double first, double last) =>
        [.. Enumerable.Range(0, Points).Select(i => first + (last - first) * i / (Points - 1))];

    private Tensor Reflect(Tensor x, Func<StateEnd, bool> chosen)
    {
        if (!low.Concat(high).Any(end => chosen(end) && Math.Abs(end.At) < NoEnd / 2)) return x;
        Tensor lowest = Places(low, chosen, -NoEnd), highest = Places(high, chosen, NoEnd);
        return Clip(Min(Max(x, 2 * lowest - x), 2 * highest - x), lowest, highest);
    }

    /// <summary>What one entry of the states shows at one place.</summary>
    /// <param name="IsFinite">Whether all the equations are numbers.</param>
    /// <param name="Drift">The entry's drift.</param>
    /// <param name="Volatility">The norm of its exposures.</param>
    /// <param name="Sensitivity">How far random weights move the unknowns.</param>
    /// <param name="SlopeSensitivity">How far they move the unknowns' derivatives by that entry.</param>
    private readonly record struct Reading(
        bool IsFinite, double Drift, double Volatility, double Sensitivity, double SlopeSensitivity);

    /// <summary>The model at its guess, and its ansatz with three sets of random weights.</summary>
    private sealed class Probe : IDisposable
    {
        private const int WeightSets = 3;

        private readonly SolverContext context;
        private readonly double[] defaults;
        private readonly TorchProgram program;
        private readonly torch.Tensor[] weights;

        public Probe(FbsdeModel model, FbsdeRecipe recipe, SolverContext context)
        {
            this.context = context;
            defaults = [.. model.StatesByEntry.Select(state => state.Default)];
            Tensor state = Input("state", defaults.Length), axis = Input("axis", defaults.Length);

            // Small networks of its own do, since only the form of the ansatz matters.
            NetworkSet[] sets = [.. Enumerable.Range(0, 1 + WeightSets).Select(_ =>
                new NetworkSet([4], Tanh, context.Key, context.Device))];
            FbsdeSystem atGuess = new(model, recipe, sets[0], state);
            Tensor sensitivity = 0, slopeSensitivity = 0;
            foreach ((int i, NetworkSet networks) in sets[1..].Index())
            {
                Tensor change = FbsdeSystem.Ansatz(model, recipe, networks, new(model, atGuess.X)) - atGuess.Y;
                sensitivity += Square(change).Sum();
                slopeSensitivity += Square(change.Derivative(atGuess.X, axis)).Sum();
                RandomKey key = context.Key[-1][i];
                networks.Values = [.. networks.Values.Select((_, entry) => 0.2 * (key[entry].Uniform - 0.5))];
            }

            Coefficients now = atGuess.Now;
            Tensor total = now.Drift.Sum() + now.Volatility.Sum() + now.Driver.Sum();
            Tensor reading = Stack(
                total, (axis * now.Drift).Sum(), Sqrt(Square(axis.MatMul(now.Volatility)).Sum()),
                Sqrt(sensitivity), Sqrt(slopeSensitivity));
            Tensor[] inputs = [state, axis, .. context.Box.Inputs, .. sets.SelectMany(set => set.Weights)];
            program = new(inputs, [reading], context.Backend);
            weights = [.. sets.SelectMany(set => set.Parameters).Select(parameter => parameter.detach())];
        }

        public Reading[] Read(int entry, double[] places)
        {
            using var scope = torch.NewDisposeScope();
            int count = places.Length;
            double[] states = [.. places.SelectMany(place => defaults.Select((x, i) => i == entry ? place : x))];
            double[] axes = [.. places.SelectMany(_ => defaults.Select((_, i) => i == entry ? 1.0 : 0))];
            IEnumerable<torch.Tensor> parameters = context.Box.Ranges.Select(x => context.Repeated(x.Usual, count));
            torch.Tensor readings = program.Run(
                [context.Upload(states, count, -1), context.Upload(axes, count, -1), .. parameters, .. weights])[0];
            return [.. SolverContext.Download(readings).Chunk((int)readings.size(1))
                .Select(x => new Reading(double.IsFinite(x[0]), x[1], x[2], x[3], x[4]))];
        }

        public void Dispose() => program.Dispose();
    }
}
