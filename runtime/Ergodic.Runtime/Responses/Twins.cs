namespace Ergodic.Runtime;

/// <summary>Pairs of economies that differ by an impulse. Rows 2i and 2i + 1 of their batch are one pair.</summary>
internal static class Twins
{
    /// <summary>The row of the twin that the impulse moves forward.</summary>
    public static int Shocked(int pair) => 2 * pair;

    /// <summary>The row of the twin that it is compared with.</summary>
    public static int Other(int pair) => 2 * pair + 1;

    /// <summary>Each entry of the states that is a number which moves continuously.</summary>
    public static (string State, int Entry)[] ContinuousStates(Manifest manifest) =>
    [
        .. from state in manifest.States
           where state != Ports.Distribution && manifest.Variables[state].Levels is null
           from entry in Enumerable.Range(0, manifest.Columns(state).Count())
           select (state, entry),
    ];

    /// <summary>Copies a row's inputs to a row of another run of the step graph.</summary>
    public static void Copy(GraphRun from, int row, GraphRun to, int place)
    {
        foreach (string input in from.Inputs) from[input, row].CopyTo(to[input, place]);
    }
}
