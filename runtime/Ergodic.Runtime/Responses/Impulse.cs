namespace Ergodic.Runtime;

/// <summary>
/// What sets <see cref="Twins"/> apart at t = 0: a perturbation of a Brownian shock, a whole shock, or a jump. In
/// continuous time it takes no time. In a model with periods it is part of the first period's shock.
/// </summary>
internal sealed class Impulse
{
    // The h of a difference quotient.
    private const double Perturbation = 1e-4;

    // A whole shock comes in this many pieces for each standard deviation, so that its effect follows the volatility
    // as that changes. The last piece is halved this many times, which brings a state that bounces to rest on its
    // barrier.
    private const int PiecesInUnit = 256, Halvings = 20;

    private const double LargestSize = 20;

    // A response has a kink where its two sides differ by this share of their sum.
    private const double Asymmetry = 0.25;

    // A move is noise below this share of a variable's level. Observables may have passed through single precision.
    private const double NoiseInStates = 1e-10, NoiseInObservables = 1e-6;

    private readonly Bundle bundle;
    private readonly Manifest manifest;
    private readonly int shock;
    private readonly List<string> warnings = [];

    // How far the Brownian motion moves for each twin.
    private double forShocked, forOther;

    /// <param name="bundle">The model.</param>
    /// <param name="settings">Which shock, and how large.</param>
    /// <param name="start">The state at t = 0 of the path with no shocks.</param>
    public Impulse(Bundle bundle, ResponseSettings settings, Dictionary<string, double[]> start)
    {
        (this.bundle, manifest, Size) = (bundle, bundle.Manifest, settings.Size);
        shock = FindShock(manifest, settings.Shock);
        if (IsJump && Size is not null)
            throw new InputException($"{Name} is a jump, whose size is the model's. Leave out --size.");
        if (Size is double size && !(Math.Abs(size) is > 0 and <= LargestSize))
            throw new InputException(
                $"--size takes up to {LargestSize} standard deviations of either sign, not {size}.");

        (forShocked, forOther) = Size is double whole ? (whole, 0) : (Perturbation, -Perturbation);
        if (IsJump || HasPeriods) return;
        MayMeetBarrier = IsTurnedBack(start);
        if (Size is null) AllowForKinks(start);
    }

    public string Name => manifest.Shocks[shock].Name;

    /// <summary>The shock's place among the model's.</summary>
    public int Index => shock;

    public double? Size { get; }

    public bool IsJump => manifest.Shocks[shock].Kind == ShockKind.Jump;

    public bool HasPeriods => manifest.Horizon is not null;

    /// <summary>Whether the shock can drive some state into a reflecting barrier.</summary>
    public bool MayMeetBarrier { get; }

    /// <summary>What turns the twins' difference into the response.</summary>
    public double Divisor => IsJump || Size is not null ? 1 : forShocked - forOther;

    /// <summary>What the responses are to, as the end of a sentence.</summary>
    public string InWords
    {
        get
        {
            string unit = HasPeriods ? "the first period's" : "one year's";
            return IsJump ? $"when the jump {Name} comes at t = 0"
                : Size is double size ? $"when {Name} moves at t = 0 by {size:G6} times {unit} standard deviation"
                : $"for a small move of {Name} at t = 0, in units of {unit} standard deviation";
        }
    }

    public IReadOnlyList<string> Warnings => warnings;

    /// <summary>In continuous time, moves twins that are alike to where the impulse leaves them.</summary>
    public void Apply(Economies twins)
    {
        if (HasPeriods) return;
        foreach ((double share, double dt) in Pieces())
        {
            for (int row = 0; row < twins.Step.Batch; row++) twins.Draw(row, null);

            // The graph multiplies a shock by the root of the step's length.
            AddToShocks(twins, share / Math.Sqrt(dt));
            twins.Evaluate(dt);
            twins.Advance();
        }
    }

    /// <summary>Adds a multiple of the impulse to the shocks that have been drawn.</summary>
    public void AddToShocks(Economies twins, double multiple)
    {
        for (int pair = 0; pair < twins.Step.Batch / 2; pair++)
        {
            ref double shocked = ref twins.Step[Ports.Shocks, Twins.Shocked(pair)][shock];
            ref double other = ref twins.Step[Ports.Shocks, Twins.Other(pair)][shock];

            // A uniform draw of 0 is below every chance, and one of 1 below none.
            (shocked, other) = IsJump ? (0, 1) : (shocked + multiple * forShocked, other + multiple * forOther);
        }
    }

    /// <summary>Whether the shock that a user names is a jump or a change of regime.</summary>
    public static bool IsJumpIn(Manifest manifest, string? wanted) =>
        manifest.Shocks[FindShock(manifest, wanted)].Kind == ShockKind.Jump;

    // The user gives a name, or a number from 1. The Brownian shocks come first.
    private static int FindShock(Manifest manifest, string? wanted)
    {
        string[] Named(ShockKind kind) => [.. manifest.Shocks.Where(x => x.Kind == kind).Select(x => x.Name)];
        (string[] brownian, string[] jumps) = (Named(ShockKind.Brownian), Named(ShockKind.Jump));
        string[] all = [.. brownian, .. jumps];
        if (all.Length == 0 || manifest.Individuals is not null)
            throw new InputException($"{manifest.Model} has no aggregate shock, so it has no impulse response.");

        string name = wanted ?? all[0];
        if (int.TryParse(wanted, out int number)) name = all.ElementAtOrDefault(number - 1) ?? name;
        if (all.Contains(name)) return manifest.Shocks.ToList().FindIndex(x => x.Name == name);
        string andJumps = jumps.Length > 0 ? $", and the jumps {Excerpt.List(jumps)}" : "";
        throw new InputException($"--shock {wanted}: the Brownian shocks are {Excerpt.List(brownian)}{andJumps}. "
            + "Give a name, or a number from 1.");
    }

    private static bool IsKink(double up, double still, double down, double noise)
    {
        double moves = Math.Abs(up - still) + Math.Abs(down - still);
        return moves > noise * Math.Abs(still) && Math.Abs(up + down - 2 * still) > Asymmetry * moves
            && moves > NoiseInStates;
    }

    // Shares of the impulse, each with the length of its step.
    private IEnumerable<(double Share, double Dt)> Pieces()
    {
        if (Size is not double size) return [(1, Perturbation * Perturbation)];
        int count = PiecesInUnit * (int)Math.Ceiling(Math.Abs(size));
        return from share in Enumerable.Repeat(1.0, count - 1).Concat(Halves())
               select (share / count, Math.Pow(size / count, 2));
    }

    private static IEnumerable<double> Halves() =>
        Enumerable.Range(1, Halvings).Append(Halvings).Select(halvings => Math.ScaleB(1, -halvings));

    // Whether some state rises and then falls, or the reverse, as one shock runs from very negative to very positive.
    private bool IsTurnedBack(Dictionary<string, double[]> start)
    {
        double[] sizes = [.. Enumerable.Range(-4, 12).Select(power => Math.ScaleB(1, power))];
        double[] moves = [.. sizes.Concat(sizes.Select(size => -size)).Order()];
        using Economies scan = new(bundle, moves.Length);
        scan.Step.Fill(start);
        foreach ((int row, double move) in moves.Index())
        {
            scan.Draw(row, null);
            scan.Step[Ports.Shocks, row][shock] = move / Perturbation;
        }
        scan.Evaluate(dt: Perturbation * Perturbation);
        return Twins.ContinuousStates(manifest).Any(x =>
        {
            double[] ends = [.. moves.Select((_, row) => scan.Step[Ports.Next(x.State), row][x.Entry])];
            double[] changes = [.. ends.Zip(ends.Skip(1), (before, after) => after - before)];
            return changes.Any(change => change > 0) && changes.Any(change => change < 0);
        });
    }

    // On a barrier only one side of the shock has an effect, and a central difference would find none or half of it.
    private void AllowForKinks(Dictionary<string, double[]> start)
    {
        const int Up = 0, Still = 1, Down = 2;
        using Economies three = new(bundle, 3);
        three.Step.Fill(start);
        foreach (double share in Halves())
        {
            for (int row = Up; row <= Down; row++)
            {
                three.Draw(row, null);
                three.Step[Ports.Shocks, row][shock] = (Still - row) * share / Perturbation;
            }

            // The shares add up to h, in steps so short that the drift has no part.
            three.Evaluate(dt: Math.Pow(Perturbation, 4));
            three.Advance();
        }
        three.Evaluate(manifest.Step);

        double At(string variable, int entry, int row) => three.Step[variable, row][entry];
        bool Kinks(string variable, int entry, double noise) =>
            IsKink(At(variable, entry, Up), At(variable, entry, Still), At(variable, entry, Down), noise);
        foreach ((string state, int i) in Twins.ContinuousStates(manifest))
        {
            if (!Kinks(state, i, NoiseInStates)) continue;
            double Move(int row) => Math.Abs(At(state, i, row) - At(state, i, Still));
            bool risesMore = Move(Up) > Move(Down);
            (forShocked, forOther) = (risesMore ? Perturbation : -Perturbation, 0);
            warnings.Add($"{manifest.Columns(state).ElementAt(i)} starts on a barrier, which stops a "
                + $"{(risesMore ? "negative" : "positive")} shock. This is the derivative for a small "
                + $"{(risesMore ? "positive" : "negative")} one, and it ends when the barrier is next met, which is at "
                + $"once. Try --size {(risesMore ? 1 : -1)}, --stationary, or another start with --set.");
            return;
        }

        string[] kinked =
        [
            .. from variable in manifest.Observables
               from column in manifest.Columns(variable).Index()
               where Kinks(variable, column.Index, NoiseInObservables)
               select column.Item,
        ];
        if (kinked.Length > 0)
        {
            warnings.Add($"The start is at a kink of {Excerpt.List(kinked)}, so this is the mean of the derivatives "
                + "for a positive and a negative shock. --size gives either.");
        }
    }
}
