namespace Ergodic.Runtime;

/// <summary>One series: where it is in the data and in the model, and how each is transformed.</summary>
/// <param name="Name">What moments call it.</param>
/// <param name="Origin">Where the user defined it, for a message.</param>
internal sealed record SeriesChoice(string Name, string Origin)
{
    public string Column { get; init; } = Name;

    /// <summary>A variable of the model, or a <see cref="Term"/> of one, such as its growth rate.</summary>
    public string Model { get; init; } = Name;

    /// <summary>A column that divides the data's, such as the population.</summary>
    public string? Per { get; init; }

    public double Scale { get; init; } = 1;

    public double Shift { get; init; }

    /// <summary>Whether a column of growth rates is a rate a year, and not the growth over one period.</summary>
    public bool? Annualised { get; init; }

    /// <summary>Whether both are then taken in logarithms.</summary>
    public bool Log { get; init; }

    /// <summary>The filter that both then pass.</summary>
    public Transform? Filter { get; init; }

    /// <summary>Whether the data have passed that filter already, if the user has said.</summary>
    public bool? Filtered { get; init; }

    /// <summary>Whether the model's is averaged over each period, and not read at its start.</summary>
    public bool Flow { get; init; }
}

/// <summary>A series, with the variable of the model that it has been matched to.</summary>
/// <param name="Choice">What the user chose.</param>
/// <param name="Variable">The variable.</param>
/// <param name="OfVariable">The transforms that make the column of it.</param>
/// <param name="IsAgents">Whether it is an agent's own, and not an aggregate.</param>
internal sealed record MatchedSeries(SeriesChoice Choice, string Variable, Transform[] OfVariable, bool IsAgents)
{
    public bool IsGrowthRate => OfVariable is [.., GrowthRate];

    /// <summary>
    /// What was done to the data before they came, from longer series, and is done to the model alone.
    /// </summary>
    public Transform[] OfModel => [.. OfVariable, .. Choice.Filtered == true ? LogAndFilter : []];

    /// <summary>What is done to the data and the model alike, once they have the same gaps.</summary>
    public Transform[] OfBoth => Choice.Filtered == true ? [] : LogAndFilter;

    /// <summary>What is done to the data.</summary>
    public Transform[] OfData => Choice.Filtered == true ? Logarithm : LogAndFilter;

    private Transform[] Logarithm => Choice.Log ? [new Logarithm()] : [];

    private Transform[] LogAndFilter => Choice.Filter is null ? Logarithm : [.. Logarithm, Choice.Filter];
}
