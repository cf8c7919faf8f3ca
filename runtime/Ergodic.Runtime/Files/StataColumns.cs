using System.Globalization;
using System.Text.RegularExpressions;

namespace Ergodic.Runtime;

/// <summary>
/// A Stata data set. A variable with a date's format reads as dates, and one with value labels as its numbers.
/// </summary>
internal sealed partial class StataColumns : IColumns
{
    private readonly StataFile file;

    public StataColumns(ArraySegment<byte> bytes, string path)
    {
        (file, Header) = (new(bytes, path), path);
        Names = [.. file.Variables.Select(variable => variable.Name)];
    }

    public IReadOnlyList<string> Names { get; }

    public int RowCount => file.RowCount;

    public string Header { get; }

    public bool MarksGaps => true;

    public string Locate(int row) => $"{Header}, row {row + 1}";

    public string[] Texts(int column) => [.. Cells(column)];

    public string First(int column) => Cells(column).First();

    public double[] Numbers(int column, Func<string, bool> isMissing, Func<int, string, InputException> refusal)
    {
        StataFile.Column variable = file.Variables[column];
        return variable.IsText
            ? new CsvNotation(',', []).ReadAll(Texts(column), isMissing, refusal)
            : CsvNotation.RequireFinite([.. file.Numbers(variable)], isMissing, refusal);
    }

    private IEnumerable<string> Cells(int column)
    {
        StataFile.Column variable = file.Variables[column];
        return variable.IsText
            ? file.Texts(variable).Select(text => NumberText.Plain(text).Trim())
            : file.Numbers(variable).Select(Speller(variable.Format));
    }

    // Years, whose format is %ty, are not counted from 1960.
    private static Func<double, string> Speller(string format)
    {
        string? unit = DateFormat().Match(format).Groups[1].Value switch
        {
            "tc" or "tC" => "milliseconds",
            "td" or "d" => "days",
            "tm" => "months",
            "tq" => "quarters",
            "th" => "halves",
            "tw" => "weeks",
            "tb" => "business days",
            _ => null,
        };
        if (unit is not null && CountedDates.Units.Contains(unit))
            return new CountedDates(unit, CountedDates.StataEpoch).Spell;
        return value => double.IsNaN(value) ? "" : $"{value.ToString(CultureInfo.InvariantCulture)} {unit}".TrimEnd();
    }

    [GeneratedRegex("^%-?(t[a-zC]|d)")]
    private static partial Regex DateFormat();
}
