namespace Ergodic.Runtime;

/// <summary>Works out which moments to match, of which columns of the data and which variables of the model.</summary>
internal sealed class SeriesMatcher(Manifest manifest, DataChoices choices)
{
    private readonly string[] ofAgents = manifest.AgentVariables();

    /// <summary>The names of which the data's header has some.</summary>
    public IEnumerable<string> LikelyColumns =>
        choices.Series.Length > 0 ? choices.Series.Select(series => series.Column) : Variables;

    private string[] Variables => [.. manifest.Observables.SelectMany(manifest.Columns).Union(ofAgents)];

    /// <summary>Only the series that some moment needs are kept, so the others are never read.</summary>
    public (MatchedSeries[] Series, SeriesMoment[] Moments) Match(DataFile file)
    {
        MatchedSeries[] all = [.. (choices.Series.Length > 0 ? choices.Series : NamedAlike(file)).Select(Matched)];
        SeriesMoment[] moments = Moments(all);
        MatchedSeries[] needed =
            [.. all.Where((_, i) => moments.SelectMany(moment => moment.Terms).Any(term => term.Series == i))];
        return needed.Length > 0
            ? (needed, Moments(needed))
            : throw new InputException("The list of moments is empty. Name some, or leave it out for the usual ones.");
    }

    // With no series chosen, they are the columns that bear the name of one of the model's variables.
    private SeriesChoice[] NamedAlike(DataFile file)
    {
        string[] variables = Variables;
        bool HasColumn(string name) => file.Names.Any(column =>
            DataFile.Key(column) == DataFile.Key(name) && Spelling.Matches(column, variables).SequenceEqual([name]));
        SeriesChoice[] series = [.. variables.Where(HasColumn).Select(name => new SeriesChoice(name, file.Header))];
        return series.Length > 0 ? series : throw new InputException(
            $"{file.Header}: no column is named as one of the model's variables, {Excerpt.List(variables)}. "
            + $"The columns are {Excerpt.List([.. file.Names.Select(Excerpt.Quote)])}. "
            + $"Rename some, or map them under [series] {DataChoices.InTheFile}.");
    }

    private MatchedSeries Matched(SeriesChoice series)
    {
        string[] variables = Variables;
        Term term = new MomentNames(variables).FindTerm(series.Model, series.Origin) ?? throw new InputException(
            $"{series.Origin}: the model has no variable {Excerpt.Quote(series.Model)}."
            + $"{Spelling.Suggestion(series.Model, variables)} It has {Excerpt.List(variables)}.");
        string variable = variables[term.Series];
        MatchedSeries matched =
            new(series with { Model = term.Name }, variable, term.Transforms, ofAgents.Contains(variable));
        return series.Annualised is null || matched.IsGrowthRate ? matched : throw new InputException(
            $"{series.Origin}: annualised is for a column of growth rates, as with model = \"growth_{variable}\". "
            + "Use scale for any other.");
    }

    private static string[] DefaultStatistics(MatchedSeries series) =>
        series.OfModel.Concat(series.OfBoth).Any(transform => transform.LeavesNoMean)
            ? ["sd", "autocorr"]
            : ["mean", "sd", "autocorr"];

    private SeriesMoment[] Moments(MatchedSeries[] series)
    {
        MomentNames names = new([.. series.Select(x => x.Choice.Name)]);
        IEnumerable<(string Name, string Origin)> wanted = choices.Moments ??
        [
            .. from x in series
               from statistic in DefaultStatistics(x)
               select ($"{statistic}_{x.Choice.Name}", x.Choice.Origin),
        ];
        return [.. wanted
            .Select(x => names.Find(x.Name, x.Origin) ?? throw MomentNames.Unknown(x.Name, [.. names.Usual], x.Origin))
            .DistinctBy(moment => moment.Name)];
    }
}
