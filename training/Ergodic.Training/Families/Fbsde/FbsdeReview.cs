using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>Explains why an <see cref="FbsdeModel"/> failed its certificate, and chooses what to try next.</summary>
internal sealed class FbsdeReview(FbsdeModel model, Bundle bundle, Certificate certificate, SolverContext context)
{
    // The states beyond the ranges that the next attempt covers.
    private const int StatesKept = 500;

    // A range should hold all but this share of the paths' discounted time.
    private const double ShareLeftOut = 1e-3;

    private readonly State[] byEntry = model.StatesByEntry;

    public Review Review()
    {
        if (certificate.Failed(name => name == FbsdeExport.Transversality) is { } growth)
        {
            return new(
                $"The discount factor of {model.Unknowns[0].Name} grows by {growth.Value:G2} a year in the long "
                + "run, so its present value is infinite, and what solves the equation is a bubble. Raise the "
                + "discount rate, or lower the growth of the payoff.");
        }
        if (certificate.Worst.Name == FbsdeExport.Exposures)
        {
            return new(
                "The states' volatility is not affine in Z in the same way for every shock, so Z cannot be solved for. "
                + "Set learns_exposures = true in a --recipe file.");
        }

        Review rough = Training.Review.OfRoughFit(
            certificate, context, "If that does not help, the equations may have no solution near the Guess.");
        Backward? unknown = model.Unknowns.FirstOrDefault(
            x => certificate.Failed(name => name == FbsdeExport.Ahead(x)) is not null);
        if (unknown is not null && OfStatesBeyond(unknown, rough) is { } beyond) return beyond;
        if (certificate.Worst is not { Name: Consistency.OutsideDomain } outside) return rough;
        return new($"Simulations leave the domain ({outside.Description}). Lower that Low, or raise that High.");
    }

    private bool IsBeyond(Visit visit) =>
        visit.State.Zip(byEntry).Any(x => x.First < x.Second.Low || x.First > x.Second.High);

    // Null if the error arises within the ranges.
    private Review? OfStatesBeyond(Backward unknown, Review rough)
    {
        RandomKey key = context.Key[-2][context.Adjustments.Attempt];
        Outlook outlook = new PathsAhead(bundle, Certifier.Starts(bundle, key[0])).Follow(unknown.Name, key[1], true);
        Visit[] beyond = [.. outlook.Visits.Where(visit => IsBeyond(visit) && double.IsFinite(visit.Error))];
        if (!(beyond.Sum(visit => Math.Abs(visit.Error)) > outlook.Visits.Sum(visit => Math.Abs(visit.Error)) / 3))
            return null;

        // The side of one state through which most of the error comes in.
        (int entry, int side) = Enumerable.Range(0, byEntry.Length).SelectMany(i => new[] { (i, -1), (i, 1) })
            .MaxBy(x => beyond.Sum(visit => Math.Abs(visit.Error) * Math.Clamp(Excess(visit, x.i, x.Item2), 0, 1)));
        State state = byEntry[entry];
        double needed = Reach(beyond, entry, side, ShareLeftOut * outlook.Visits.Sum(visit => visit.Occupancy));
        string where = side < 0 ? $"{state.Name} below {state.Low:G4}" : $"{state.Name} above {state.High:G4}";
        string change = side < 0 ? $"Lower its Low, to about {needed:G2}" : $"Raise its High, to about {needed:G2}";
        string diagnosis =
            $"{unknown.Name} depends on {where}, where its equation is not solved. {change}. If the model has a "
            + $"boundary there, build its condition into Ansatz. If no range is wide enough, {unknown.Name} may not "
            + "be finite.";

        bool isFirstTime = context.Adjustments.StatesBeyond.Length == 0;
        Adjustments next = isFirstTime ? context.Adjustments : rough.Remedy?.Adjustments ?? context.Adjustments;
        return new(diagnosis)
        {
            Remedy = new(next with { StatesBeyond = Sample(beyond, key[2]) }, $"on states that include {where}")
            {
                ChangesProblem = isFirstTime,
            },
        };
    }

    // How far a visit lies beyond one side of a range, in its widths.
    private double Excess(Visit visit, int entry, int side)
    {
        State state = byEntry[entry];
        return side * (visit.State[entry] - (side < 0 ? state.Low : state.High)) / (state.High - state.Low);
    }

    // The value of a state beyond which the paths spend no more than some discounted time.
    private static double Reach(Visit[] visits, int entry, int side, double occupancy)
    {
        Visit[] inward = [.. visits.OrderByDescending(visit => side * visit.State[entry])];
        return (inward.FirstOrDefault(visit => (occupancy -= visit.Occupancy) < 0) ?? inward[0]).State[entry];
    }

    // Systematic resampling. The root of the occupancy gives the tails more than their share.
    private static double[] Sample(Visit[] visits, RandomKey key)
    {
        double spacing = visits.Sum(visit => Math.Sqrt(visit.Occupancy)) / StatesKept;
        double position = key.Uniform * spacing;
        List<double> kept = [];
        foreach (Visit visit in visits)
        {
            position -= Math.Sqrt(visit.Occupancy);
            for (; position < 0; position += spacing) kept.AddRange(visit.State);
        }
        return [.. kept];
    }
}
