using Ergodic.Export;
using Ergodic.Training;
using static Ergodic.Export.Tensor;

namespace Ergodic.Models;

/// <summary>
/// A European call, priced by the portfolio that replicates it (Huang 2023, section 1.1). Its horizon is finite.
/// </summary>
internal sealed record Call : FbsdeModel
{
    [Parameter("strike", "strike price", Above = 0)] public double Strike { get; init; } = 100;
    [Parameter("T", "years to maturity", Above = 0)] public double T { get; init; } = 1;
    [Parameter("r", "interest rate")] public Tensor R { get; init; } = 0.05;
    [Parameter("mu", "the stock's expected return")] public Tensor Mu { get; init; } = 0.08;
    [Parameter("sigma", "the stock's volatility", Above = 0)] public double Sigma { get; init; } = 0.2;

    public override string Name => "call";

    public override string Description => "A European call, which has Black and Scholes's closed form";

    public override IReadOnlyList<State> States => [Stock, Clock];

    public override State Clock => new("tau", "years", "the time left", 0, T, Default: T);

    public override IReadOnlyList<Backward> Unknowns => [Price];

    public override double Step => T / 100;

    // The standard deviation of log S at maturity.
    private double Spread => Sigma * Math.Sqrt(T);

    private State Stock => new(
        "S", "money", "the stock's price",
        Low: Strike * Math.Exp(-3.5 * Spread), High: Strike * Math.Exp(3.5 * Spread), Default: Strike);

    // A new option at the money is worth about Spread × Strike / √(2π).
    private Backward Price =>
        new("price", "money", "the option's price", 0, Scale: 0.4 * Spread * Strike, ExposureScale: Sigma * Strike);

    public override Dynamics Equations(Point at)
    {
        Tensor S = at[Stock];
        Tensor Z = at.Z(Price, "W");
        Tensor driver = -R * at[Price] - (Mu - R) * Z / Sigma;
        return new()
        {
            [Stock] = new(Drift: Mu * S, Volatility: Sigma * S),
            [Clock] = new(Drift: -1, Volatility: 0),
            [Price] = new(
                driver, ErrorUnit: Sqrt(at[Clock] * T) / Price.Scale,
                "error in the price, over that of a new option at the money", Limit: 1e-4),
            Policy = [new("delta", Z / (Sigma * S), "shares", "the stock in the replicating portfolio")],
            Volatility = [new("Z", Z, "money per root year", "the exposure of the price to the shock")],
        };
    }

    // Near maturity the price is smooth only in the root of the time left, and in moneyness measured by that.
    public override Tensor Features(Point at) =>
        Stack(3 * Tanh(Moneyness(at) / 5), 2 * Sqrt(ShareLeft(at)) - 1, (at[Stock] / Strike - 1) / (3 * Spread));

    // Whatever the network gives, this tends to the payoff.
    public override Tensor[] Ansatz(Point at, NetworkSet networks)
    {
        // The first is a logistic approximation of the normal distribution function.
        Tensor m = Clip(Moneyness(at), -12, 12);
        Tensor inTheMoney = Sigmoid(m * (1.6 + 0.07 * m * m));
        Tensor nearTheMoney = Exp(-m * m / 3);

        Tensor outputs = networks.Apply("price", Features(at), outputs: 2);
        Tensor optionValue = nearTheMoney * Sqrt(ShareLeft(at)) * outputs[0];
        Tensor interest = inTheMoney * ShareLeft(at) * outputs[1];
        return [(at[Stock] - Strike) * inTheMoney + Price.Scale * (optionValue + interest)];
    }

    // Points crowd near maturity, and seven in ten lie within five standard deviations of the strike.
    public override Tensor[] Draw(Draws draws)
    {
        Tensor rootOfShareLeft = draws.Uniform(0.01, 1);
        Tensor reach = Where(draws.Chance(0.7) > 0, 5 * rootOfShareLeft, 4.5);
        return States.From(new()
        {
            [Stock] = Strike * Exp(Spread * reach * draws.Uniform(-1, 1)),
            [Clock] = T * rootOfShareLeft * rootOfShareLeft,
        });
    }

    // One step after maturity a simulation starts over, with a new option at the money.
    public override Tensor[] Confine(Point now, Point next)
    {
        Condition hasMatured = now[Clock] < 1e-9 * T;
        return States.From(new()
        {
            [Stock] = Where(hasMatured, Strike, next[Stock]),
            [Clock] = Where(hasMatured, T, Max(next[Clock], 0)),
        });
    }

    // With normal shocks a hedge errs at each step, and the path loss flattens the price to make that noise smaller.
    // Shocks of two points can be hedged exactly, as in a binomial tree.
    public override FbsdeRecipe Recipe(Preset preset) => preset == Preset.Paper
        ? FbsdeRecipe.For(preset) with { Paths = new(Steps: 60, Iterations: 200, Updates: 10, TwoPoint: true) }
        : new() { NewtonSteps = preset == Preset.Quick ? 200 : 400, Samples = 3000 };

    private Tensor ShareLeft(Point at) => Max(at[Clock], 1e-300) / T;

    private Tensor Moneyness(Point at) => Log(at[Stock] / Strike) / (Sigma * Sqrt(Max(at[Clock], 1e-100)));
}
