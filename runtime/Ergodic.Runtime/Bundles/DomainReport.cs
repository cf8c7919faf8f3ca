namespace Ergodic.Runtime;

/// <summary>
/// How many states lay outside the domain that the networks were trained on. Results there can be far off.
/// </summary>
/// <param name="Checked">The points evaluated, or the steps simulated over all economies.</param>
/// <param name="Outside">How many of them lay outside.</param>
/// <param name="Excursions">The variables that did.</param>
public sealed record DomainReport(long Checked, long Outside, IReadOnlyList<Excursion> Excursions)
{
    private const int MostNamed = 3;

    internal IEnumerable<string> Warnings(string counted)
    {
        if (Outside == 0) yield break;
        IEnumerable<string> details =
            Excursions.Take(MostNamed).Select(x => $"{x.Variable} outside [{x.Low:G4}, {x.High:G4}] in {x.Count}");
        string ending = Excursions.Count > MostNamed ? $"; and {Excursions.Count - MostNamed} more variables." : ".";
        yield return $"{Outside} of {Checked} {counted} lie outside the trained domain, where results can be far off: "
            + string.Join("; ", details) + ending;
    }
}

/// <summary>One variable that left its trained range.</summary>
/// <param name="Variable">Its column name.</param>
/// <param name="Low">The least trained value.</param>
/// <param name="High">The greatest trained value.</param>
/// <param name="Count">How often it lay outside.</param>
public sealed record Excursion(string Variable, double Low, double High, long Count);
