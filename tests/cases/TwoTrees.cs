#:package Ergodic@0.2.0
#:property PublishAot=false

return new TwoTrees().Train(args);

/// <summary>Cochrane, Longstaff and Santa-Clara (2008). The price goes like s log s at both ends.</summary>
sealed record TwoTrees : FbsdeModel
{
    static readonly State S = new("s", "", "share of tree 1", Low: 0.005, High: 0.995, Default: 0.3);
    static readonly Backward P = new("p", "years", "price over consumption", Guess: 12, Scale: 10, ExposureScale: 1);
    public override IReadOnlyList<State> States => [S];
    public override IReadOnlyList<Backward> Unknowns => [P];
    public override Dynamics Equations(Point at)
    {
        Tensor s = at[S];
        return new()
        {
            [S] = new(Drift: 0.04 * s * (1 - s) * (1 - 2 * s), Volatility: 0.2 * Math.Sqrt(2) * s * (1 - s)),
            [P] = new(s - 0.04 * at[P], ErrorUnit: 2, "error in the price over its mean", Limit: 1e-4),
        };
    }
}
