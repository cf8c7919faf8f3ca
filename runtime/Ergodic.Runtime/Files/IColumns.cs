namespace Ergodic.Runtime;

/// <summary>The columns of a file in one format. A column is interpreted only when it is asked for.</summary>
internal interface IColumns
{
    /// <summary>The columns' names; empty for the unnamed row labels of pandas or R.</summary>
    IReadOnlyList<string> Names { get; }

    int RowCount { get; }

    /// <summary>The place of the names, for a message.</summary>
    string Header { get; }

    /// <summary>Whether the format has its own mark for a missing value, which is read as an empty cell.</summary>
    bool MarksGaps { get; }

    /// <summary>What was assumed in finding the table.</summary>
    IEnumerable<string> Warnings => [];

    /// <summary>The file and line of a row, for a message. The row is an index from 0.</summary>
    string Locate(int row);

    /// <summary>A column as trimmed text, empty where the file has a null.</summary>
    string[] Texts(int column);

    /// <summary>The first of those, which costs little to read.</summary>
    string First(int column);

    /// <summary>A column as finite numbers, or NaN where a value is missing.</summary>
    /// <param name="column">An index into <see cref="Names"/>.</param>
    /// <param name="isMissing">Says whether a cell's text may stand for a missing value.</param>
    /// <param name="refusal">Makes the exception for a row, from the reason why it holds no number.</param>
    double[] Numbers(int column, Func<string, bool> isMissing, Func<int, string, InputException> refusal);
}
