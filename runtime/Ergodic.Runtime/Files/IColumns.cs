namespace Ergodic.Runtime;

/// <summary>The columns of a file in one format. A column is interpreted only when it is asked for.</summary>
internal interface IColumns
{
    /// <summary>The columns' names; empty for the unnamed row labels of pandas or R.</summary>
    IReadOnlyList<string> Names { get; }

    int RowCount { get; }

    /// <summary>The place of the names, for a message.</summary>
    string Header { get; }

    /// <summary>The file and line of a row, for a message. The row is an index from 0.</summary>
    string Locate(int row);

    /// <summary>A column as trimmed text, empty where the file has a null.</summary>
    string[] Texts(int column);

    /// <summary>A column as finite numbers.</summary>
    /// <param name="column">An index into <see cref="Names"/>.</param>
    /// <param name="refusal">Makes the exception for a row, from the reason why it holds no number.</param>
    double[] Numbers(int column, Func<int, string, InputException> refusal);
}
