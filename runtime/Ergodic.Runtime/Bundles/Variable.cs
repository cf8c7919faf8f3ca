namespace Ergodic.Runtime;

/// <summary>
/// What one input or output means. The shape leaves out the batch. With Levels, it is one of 0, 1 ... Levels - 1.
/// </summary>
internal sealed record Variable(int[] Shape, string Unit, string Description, int? Levels = null)
{
    /// <summary>Refuses a value that the variable cannot take.</summary>
    public void Check(double value, Func<string> place)
    {
        if (!double.IsFinite(value)) throw new InputException($"{place()}: {value} is not a finite number.");
        if (Levels is int levels && !(double.IsInteger(value) && value >= 0 && value < levels))
        {
            string allowed = string.Join(", ", Enumerable.Range(0, levels));
            throw new InputException($"{place()}: {value} is not one of {allowed} ({Description}).");
        }
    }

    public void CheckColumn(Table table, string column)
    {
        IReadOnlyList<double> values = table[column];
        int row = 0;
        Func<string> place = () => table.Locate(row, column);
        for (; row < values.Count; row++) Check(values[row], place);
    }
}
