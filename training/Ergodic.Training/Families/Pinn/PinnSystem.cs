using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// One attempt's networks, with a model's equations compiled for them. The loss has a <see cref="ResidualTerm"/> for
/// each equation, and those terms make up one <see cref="Subproblem"/> or two. <see cref="PinnSolver"/> decides which
/// step to take when.
/// </summary>
internal sealed class PinnSystem : IDisposable
{
    /// <summary>The most points of one term in a step of Adam.</summary>
    public const int AdamBatch = 512;

    private readonly PinnRecipe recipe;
    private readonly RandomKey key;
    private readonly ResidualTerm[] terms, ofTheWhole;
    private readonly Subproblem equilibrium;
    private readonly Subproblem? density;
    private readonly FirmCensus? census;
    private readonly TorchProgram results;

    /// <param name="model">The model, at the parameters to start from.</param>
    /// <param name="free">The parameters that stay inputs of the compiled equations, and so can vary.</param>
    /// <param name="recipe">The networks' sizes and the counts of points.</param>
    /// <param name="key">This attempt's draws.</param>
    /// <param name="context">The ranges of parameters, the device and the threads.</param>
    public PinnSystem(PinnModel model, string[] free, PinnRecipe recipe, RandomKey key, SolverContext context)
    {
        // A parameter with a range enters each network between minus and plus this, like the model's own features.
        const double RangeWidth = 1.5;

        (this.recipe, this.key) = (recipe, key);
        Networks = new(recipe.Hidden, recipe.Activation, Key(Use.Weights), context.Device)
        {
            CommonInputs = [.. context.Box.Scaled.Select(parameter => RangeWidth * parameter)],
        };
        StartingModel = context.Box.At(model, context.Box.Ranges.Select(range => range.At(0.5)));
        Inputs = new(model, free, context);

        // Building the model's expressions makes its networks, so all are built before any is compiled.
        Trial trial = new(StartingModel, Networks, Inputs.HomotopySymbol, training: true, recipe.HoldScalarsUntil)
        {
            Firms = Inputs.FirmsSymbol,
        };
        PinnExpressions expressions = Expressions = new(model.Varying(Inputs.ParameterSymbols), trial);
        CollocationCounts counts = new(model, recipe, context.Box);
        Restriction[] local = expressions.Equations(expressions.Place(Extended(Inputs.UniformsSymbol, context)));
        (Restriction Equation, int Points)[] equations =
        [
            .. local.Select(equation => (equation, counts.ForTraining(equation))),
            .. expressions.EquationsOfTheWhole().Select(equation => (equation, counts.ForOnePlace)),
        ];
        Port[] resultPorts = expressions.Results();

        bool hasDensity = model.Industry is { IsNeural: true };
        WeightBlock densityWeights = new(Networks, name => hasDensity && name == NeuralDensity.Name);
        WeightBlock otherWeights = new(Networks, name => !(hasDensity && name == NeuralDensity.Name));
        terms = new ResidualTerm[equations.Length];
        foreach ((int number, (Restriction equation, int points)) in equations.Index())
        {
            WeightBlock weights = equation.TrainsDensity ? densityWeights : otherWeights;
            terms[number] = new(equation, points, weights, Inputs, context)
            {
                TrainingKey = Key(Use.TrainingPoints)[number],
                TestKey = Key(Use.TestPoints)[number],
                TestPoints = counts.ForTesting(equation, points),
            };
        }
        ofTheWhole = terms[local.Length..];
        equilibrium = new(otherWeights, terms, context);
        if (hasDensity) density = new(densityWeights, terms, context);

        ResultNames = [.. resultPorts.Select(port => port.Name)];
        IEnumerable<Tensor> resultValues = resultPorts.Select(port => port.Value);
        results = new([.. Inputs.Symbols, .. Networks.Weights], resultValues, context.Backend);
        if (model.Industry is not null) census = new(expressions, Inputs, Networks, context);
        Inputs.Firms = census?.Placeholder();
    }

    private enum Use { Weights, TrainingPoints, TestPoints, AdamPoints }

    public NetworkSet Networks { get; }

    public PinnInputs Inputs { get; }

    public PinnExpressions Expressions { get; }

    /// <summary>The terms of the model's own equations, without those of a density.</summary>
    public IEnumerable<ResidualTerm> EquilibriumTerms => terms.Where(term => term.Weights == equilibrium.Weights);

    /// <summary>The model whose guesses the unknown numbers start from. Any ranges are at their middles.</summary>
    public PinnModel StartingModel { get; }

    /// <summary>The names of the <see cref="Results"/>.</summary>
    public string[] ResultNames { get; }

    /// <summary>In the order in which they are solved.</summary>
    public IReadOnlyList<Subproblem> Subproblems => density is null ? [equilibrium] : [equilibrium, density];

    /// <summary>Numbers the present set of training points.</summary>
    public int Round { get; private set; }

    /// <summary>Whether the last <see cref="CountFirms"/> found no stationary distribution.</summary>
    public bool LacksFirms { get; private set; }

    public PinnSnapshot Snapshot
    {
        get
        {
            double[] scales = [.. terms.Select(term => term.Scale)];
            return new(Networks.Values, Inputs.Parameters, Inputs.Firms, scales, equilibrium.Optimiser.Damping, Round);
        }
        set
        {
            Networks.Values = value.Weights;
            Inputs.Parameters = value.Parameters;
            Inputs.Firms = value.Firms;
            foreach ((ResidualTerm term, double scale) in terms.Zip(value.Scales)) term.Scale = scale;
            equilibrium.Optimiser.Damping = value.Damping;
            Round = value.Round;
        }
    }

    // The density's network waits for the exact equations. Fitted to the first guesses of the others, it can collapse.
    private bool IsDensityTrained => Inputs.Homotopy == 0;

    /// <summary>
    /// Some steps of Levenberg-Marquardt on each subproblem in turn. The training points are new each time, so that
    /// errors cannot hide between them.
    /// </summary>
    public void Improve(int steps)
    {
        // New points change the problem, so heavy damping is not carried over. The density's is not carried over at
        // all, since a snapshot does not hold it.
        const double MostFirstDamping = 1e-3, DensityFirstDamping = 1e-6;

        Round++;
        using FinalizerPause pause = new();
        using var scope = torch.NewDisposeScope();
        equilibrium.Improve(Round, steps, Math.Min(equilibrium.Optimiser.Damping, MostFirstDamping));
        if (IsDensityTrained) density?.Improve(Round, steps, DensityFirstDamping);
    }

    /// <summary>The draw of the points for one step of Adam.</summary>
    public RandomKey AdamPoints(int step) => Key(Use.AdamPoints)[step];

    /// <summary>Returns the loss on a minibatch, and sets each weight's grad from the terms that train it.</summary>
    public double Differentiate(RandomKey points)
    {
        using var scope = torch.NewDisposeScope();
        using var withoutAutograd = torch.no_grad();
        foreach (torch.Tensor weight in Networks.Parameters)
        {
            if (weight.grad is { } gradient) gradient.zero_();
            else weight.grad = torch.zeros_like(weight).DetachFromDisposeScope();
        }

        double loss = 0;
        foreach ((int number, ResidualTerm term) in terms.Index())
        {
            if (term.Equation.Weight > 0 && (IsDensityTrained || !term.Equation.TrainsDensity))
                loss += term.AccumulateGradient(AdamBatch, points[number]);
        }
        return loss;
    }

    /// <summary>
    /// Balances the loss by gradient norms (compare Wang, Teng and Perdikaris 2021). Each term is scaled so that the
    /// weights move it about as much as they move the first, before its own <see cref="Restriction.Weight"/>. The units
    /// in which a model writes a condition then do not matter.
    /// </summary>
    public void BalanceTerms()
    {
        const double LargestRatio = 1e30;

        double[] gradientNorms = [.. terms.Select(term => term.TypicalGradientNorm(Round))];
        foreach ((ResidualTerm term, double gradientNorm) in terms.Zip(gradientNorms))
        {
            // An inequality that holds everywhere has no gradient, and so no ratio.
            double ratio = gradientNorms[0] / gradientNorm;
            term.Scale = term.UnbalancedScale * (ratio is > 0 and < LargestRatio ? ratio : 1);
        }
    }

    /// <summary>
    /// The penalty method for the equations of the whole, which the unknown numbers can meet exactly: each that misses
    /// its limit gains weight.
    /// </summary>
    public void RaisePenalties()
    {
        const double MostFactor = 3;

        foreach (ResidualTerm term in ofTheWhole)
        {
            double? overLimit = term.TestError() / term.Equation.Limit;
            if (overLimit > 1) term.Scale *= Math.Min(overLimit.Value, MostFactor);
        }
    }

    /// <summary>Each equation's root mean square at points that training does not see.</summary>
    public (Restriction Equation, double Error)[] TestErrors() =>
        [.. terms.Select(term => (term.Equation, term.TestError()))];

    /// <summary>Updates an industry's firms from the networks. If there are none, the last ones stay.</summary>
    /// <param name="like">A table whose cells to keep, if the two are to be compared.</param>
    public void CountFirms(FirmTable? like = null)
    {
        // Only the exact equations are worth a grid that is this many times finer than the table.
        const int Refinement = 4;

        if (census is null) return;
        bool isRough = Inputs.Homotopy > 0 || recipe.IsAdamOnly;
        FirmTable? counted = census.Take(isRough ? 1 : Refinement, like);
        Inputs.Firms = counted ?? Inputs.Firms;
        LacksFirms = counted is null;
    }

    /// <summary>The model's results and moments, at the present weights and parameters.</summary>
    public double[] Results()
    {
        using var scope = torch.NewDisposeScope();
        IEnumerable<torch.Tensor> weights = Networks.Parameters.Select(array => array.detach());
        return [.. results.Run([.. Inputs.Values(points: 1, key), .. weights]).Select(result => result.ToDouble())];
    }

    public void Dispose()
    {
        foreach (ResidualTerm term in terms) term.Dispose();
        census?.Dispose();
        results.Dispose();
    }

    // Training covers more than the model's own domain if an earlier attempt found that the solution depends on that.
    private static Tensor Extended(Tensor uniforms, SolverContext context)
    {
        double[][] faces = [.. context.Adjustments.Extensions.Chunk(2)];
        if (faces.Length == 0) return uniforms;
        Tensor below = Tensor.Vector([.. faces.Select(pair => pair[0])]);
        Tensor above = Tensor.Vector([.. faces.Select(pair => pair[1])]);
        return uniforms * (1 + below + above) - below;
    }

    private RandomKey Key(Use use) => key[(int)use];
}
