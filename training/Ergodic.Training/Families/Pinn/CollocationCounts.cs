namespace Ergodic.Training;

/// <summary>How many collocation points each equation gets.</summary>
internal sealed class CollocationCounts(PinnModel model, PinnRecipe recipe, ParameterBox ranges)
{
    private const int InteriorPerBoundaryPoint = 4, PointsPerCornerOfRanges = 12;

    // A boundary's error can be one narrow spike, which the certificate's many points would find. So the test must too.
    private const int BoundaryTestPoints = 16384;

    /// <summary>For a condition at one place or on an integral. Only ranges of parameters need more than 1.</summary>
    public int ForOnePlace => ranges.Count == 0 ? 1 : PointsPerCornerOfRanges * (1 << ranges.Count);

    /// <summary>For one of the <see cref="Local.Equations"/>. With one state, a boundary is one place.</summary>
    public int ForTraining(Restriction equation)
    {
        if (!equation.IsOnBoundary) return recipe.Points;
        return model.States.Count == 1 ? ForOnePlace : recipe.Points / InteriorPerBoundaryPoint;
    }

    public int ForTesting(Restriction equation, int trainingPoints) =>
        equation.IsOnBoundary && model.States.Count > 1 && !recipe.IsAdamOnly ? BoundaryTestPoints : trainingPoints;
}
