using System.Globalization;
using System.Text.RegularExpressions;

namespace Ergodic.Runtime;

/// <summary>
/// Reads the name of a moment of some series. It is a statistic and its terms, joined by underscores, and a term is a
/// series after the prefixes of any transforms: sd_hp_log_Y, corr4_growth_C_r.
/// </summary>
internal sealed partial class MomentNames(IReadOnlyList<string> series)
{
    private const int MostTerms = 8, MostTransforms = 4;

    // With more series than this, there are too many correlations to list.
    private const int MostCorrelated = 40;

    private static readonly string[] StatisticsOfOne = ["mean", "sd", "autocorr", "cv"];

    private static readonly Dictionary<string, Transform> Prefixes = new()
    {
        ["log"] = new Logarithm(),
        ["growth"] = new GrowthRate(),
        ["diff"] = new Difference(),
        ["linear"] = new LinearDetrending(),
        ["hp"] = new HodrickPrescottFilter(),
        ["hamilton"] = new HamiltonFilter(),
    };

    /// <summary>The names that a simulation's moments have, which serve as suggestions.</summary>
    public IEnumerable<string> Usual
    {
        get
        {
            string[] terms = [.. series, .. series.Select(name => $"growth_{name}")];
            IEnumerable<string> single = from statistic in StatisticsOfOne from x in terms select $"{statistic}_{x}";
            IEnumerable<string> pairs =
                from x in terms.Where(_ => series.Count <= MostCorrelated)
                from y in terms.Where(other => other != x)
                select $"corr_{x}_{y}";
            return single.Concat(pairs).Distinct();
        }
    }

    /// <summary>A moment whose name is known to be right.</summary>
    public SeriesMoment this[string name] => Find(name, origin: name) ?? throw new KeyNotFoundException(name);

    public static InputException Unknown(string moment, IReadOnlyCollection<string> known, string origin) => new(
        $"{origin}: unknown moment {Excerpt.Quote(moment)}.{Spelling.Suggestion(moment, known)} "
        + $"The known moments are: {Excerpt.List(known)}.");

    /// <summary>The moment of a name, or null. Letter case counts only where it must.</summary>
    /// <exception cref="InputException">The name can be read in two ways.</exception>
    public SeriesMoment? Find(string name, string origin) => Simplest(
        comparison => Moments(name, comparison),
        moment => moment.Terms.Sum(term => 1 + term.Transforms.Length),
        moment => string.Join(" and ", moment.Terms.Select(term => term.Name)),
        $"{origin}: moment {Excerpt.Quote(name)}");

    /// <summary>The same for a term.</summary>
    public Term? FindTerm(string name, string origin) => Simplest(
        comparison => LeadingTerms(name, comparison).Where(x => x.After is null).Select(x => x.Term),
        term => term.Transforms.Length,
        term => term.Name,
        $"{origin}: {Excerpt.Quote(name)}");

    // Of several readings, that with the fewest parts: a series that is named growth_Y is not the growth of Y.
    private static T? Simplest<T>(
        Func<StringComparison, IEnumerable<T>> readings, Func<T, int> parts, Func<T, string> words, string subject)
        where T : class
    {
        T[] all = [.. readings(StringComparison.Ordinal)];
        if (all.Length == 0) all = [.. readings(StringComparison.OrdinalIgnoreCase)];
        T[] simplest = [.. all.Where(reading => parts(reading) == all.Min(parts))];
        return simplest.Length <= 1 ? simplest.FirstOrDefault() : throw new InputException(
            $"{subject} could be of '{string.Join("' or '", simplest.Select(words))}'. "
            + "Write it in the letter case you mean, or rename a series.");
    }

    private static (string Word, string? After) Split(string name) =>
        name.Split('_', 2) is [string word, string after] ? (word.ToLowerInvariant(), after) : (name, null);

    // The 4 of autocorr4, or null if the word is not the stem with a number.
    private static int? NumberAfter(string stem, string word) =>
        Numbered().Match(word) is { Success: true } parts && parts.Groups["stem"].Value == stem
            ? int.Parse(parts.Groups["number"].ValueSpan, CultureInfo.InvariantCulture)
            : null;

    private static Term Lagged(Term term, int dates) => term.Then($"lag{dates}", new Lag(dates));

    private static (SampleStatistic Statistic, Term[] Terms)? Define(string word, Term[] terms) => (word, terms) switch
    {
        ("mean", [_]) => (new SampleMean(), terms),
        ("sd", [_]) => (new StandardDeviation(), terms),
        ("cv", [_]) => (new CoefficientOfVariation(), terms),
        ("median", [_]) => (new Quantile(0.5), terms),
        ("autocorr", [var x]) => (new Autocorrelation(), [x, Lagged(x, 1)]),
        ("corr", [_, _]) => (new Correlation(), terms),
        ("sdratio", [_, _]) => (new RatioOfSds(), terms),
        ("slope", [_, _, ..]) => (new RegressionSlope(), terms),
        (_, [_]) when NumberAfter("p", word) is int percent and < 100 => (new Quantile(percent / 100.0), terms),
        (_, [var x]) when NumberAfter("autocorr", word) is int lag => (new Autocorrelation(), [x, Lagged(x, lag)]),
        (_, [var x, var y]) when NumberAfter("corr", word) is int lag => (new Correlation(), [x, Lagged(y, lag)]),
        _ => null,
    };

    private IEnumerable<SeriesMoment> Moments(string name, StringComparison comparison)
    {
        (string word, string? after) = Split(name);
        foreach (Term[] terms in after is null ? [] : TermLists(after, comparison, MostTerms))
        {
            if (Define(word, terms) is var (statistic, measured))
                yield return new(string.Join('_', [word, .. terms.Select(term => term.Name)]), statistic, measured);
        }
    }

    private IEnumerable<Term[]> TermLists(string text, StringComparison comparison, int most) =>
        from first in most == 0 ? [] : LeadingTerms(text, comparison)
        from others in first.After is null ? [[]] : TermLists(first.After, comparison, most - 1)
        select (Term[])[first.Term, .. others];

    // Each term with which the text may begin, and the text after it and its underscore.
    private IEnumerable<(Term Term, string? After)> LeadingTerms(
        string text, StringComparison comparison, int mostTransforms = MostTransforms)
    {
        foreach ((int i, string name) in series.Index().Where(x => text.StartsWith(x.Item, comparison)))
        {
            if (text.Length == name.Length) yield return (new(name, i, []), null);
            else if (text[name.Length] == '_') yield return (new(name, i, []), text[(name.Length + 1)..]);
        }

        (string prefix, string? rest) = Split(text);
        Transform? transform =
            NumberAfter("lag", prefix) is int lag ? new Lag(lag) : Prefixes.GetValueOrDefault(prefix);
        if (transform is null || rest is null || mostTransforms == 0) yield break;
        foreach ((Term inner, string? after) in LeadingTerms(rest, comparison, mostTransforms - 1))
            yield return (inner.Then(prefix, transform), after);
    }

    [GeneratedRegex("^(?<stem>[a-z]+)(?<number>[1-9][0-9]{0,3})$")]
    private static partial Regex Numbered();
}
