namespace Ergodic.Runtime;

/// <summary>A moment to match.</summary>
/// <param name="Moment">Its name, in the known spelling.</param>
/// <param name="Value">The value to match.</param>
/// <param name="StandardError">Above 0. Either every target of a file has one, or none has.</param>
/// <param name="Origin">Its file and line, for a message.</param>
internal sealed record Target(string Moment, double Value, double? StandardError, string Origin);

/// <summary>Reads a CSV or Parquet file with the columns moment, value and, if known, se.</summary>
internal static class Targets
{
    private const string MomentColumn = "moment", ValueColumn = "value", ErrorColumn = "se";

    /// <param name="path">The file.</param>
    /// <param name="knownMoments">The moments that can be listed.</param>
    /// <param name="others">What reads the names of any more.</param>
    /// <exception cref="InputException">
    /// A moment is unknown or repeated, or a value or standard error is unusable.
    /// </exception>
    public static IReadOnlyList<Target> Read(
        string path, IReadOnlyCollection<string> knownMoments, MomentNames? others = null)
    {
        var file = DataFile.Read(path, MomentColumn, ValueColumn);
        string[] moments = Moments(file, knownMoments, others);
        double[] values = file.Numbers(ValueColumn);
        double[]? errors = StandardErrors(file);
        return [.. moments.Select((moment, row) => new Target(moment, values[row], errors?[row], file.Locate(row)))];
    }

    private static string[] Moments(DataFile file, IReadOnlyCollection<string> known, MomentNames? others)
    {
        string[] written = file.Texts(MomentColumn);
        OrderedDictionary<string, int> rows = [];
        for (int row = 0; row < written.Length; row++)
        {
            string moment = KnownSpelling(written[row], known, others, file.Locate(row));
            if (!rows.TryAdd(moment, row))
            {
                throw new InputException($"{file.Locate(row)}: moment '{moment}' is repeated from "
                    + $"{file.Locate(rows[moment])}. Keep one of the rows.");
            }
        }
        return [.. rows.Keys];
    }

    // The known moment that a user means.
    private static string KnownSpelling(
        string moment, IReadOnlyCollection<string> known, MomentNames? others, string origin)
    {
        if (moment.Length == 0)
        {
            throw new InputException(
                $"{origin}, column {MomentColumn}: the name is missing. Fill it in, or delete the row.");
        }
        return Spelling.Matches(moment, known) switch
        {
            [var only] => only,
            [] => others?.Find(moment, origin)?.Name ?? throw MomentNames.Unknown(moment, known, origin),
            var alike => throw new InputException(
                $"{origin}: moment '{moment}' could be '{string.Join("' or '", alike)}'. "
                + "Write it in the letter case you mean."),
        };
    }

    private static double[]? StandardErrors(DataFile file)
    {
        if (file.Find(ErrorColumn) is null)
        {
            RefuseOtherNumbers(file);
            return null;
        }

        string[] cells = file.Texts(ErrorColumn);
        if (cells.All(NumberText.IsMissing))
            return null;
        if (Array.FindIndex(cells, NumberText.IsMissing) is >= 0 and var gap)
        {
            throw new InputException(
                $"{file.Locate(gap, ErrorColumn)}: the standard error is missing, but other rows have one. "
                + "Give one for every moment, or for none.");
        }

        double[] errors = file.Numbers(ErrorColumn);
        int row = Array.FindIndex(errors, error => error <= 0);
        return row < 0 ? errors : throw new InputException(
            $"{file.Locate(row, ErrorColumn)}: the standard error {Excerpt.Quote(cells[row])} is not above 0. "
            + "Give a positive one, or delete the column if the moments are exact.");
    }

    // Notes and sources are welcome, but standard errors under another name must not be dropped in silence.
    private static void RefuseOtherNumbers(DataFile file)
    {
        string?[] used = [file.Find(MomentColumn), file.Find(ValueColumn), DataFile.IndexColumn];
        string? other = file.Names.Except(used).FirstOrDefault(name => file.Texts(name!).Any(NumberText.IsFraction));
        if (other is not null)
        {
            throw new InputException($"{file.Header}: unknown column {Excerpt.Quote(other)}. "
                + $"If it holds standard errors, name it {ErrorColumn}; otherwise delete it.");
        }
    }
}
