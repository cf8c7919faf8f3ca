using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>
/// A candidate solution of a <see cref="PinnModel"/>: the networks from which it builds its trial functions, and its
/// unknown numbers.
/// </summary>
public sealed partial class Trial
{
    // Over ranges of parameters, an unknown number is a network of those with one hidden layer of this width.
    private const int UnknownNumberWidth = 8;

    private readonly NetworkSet networks;
    private readonly Dictionary<string, Tensor> scalars = [];
    private readonly PinnModel starting;
    private readonly bool training;

    /// <param name="starting">The model whose guesses the unknown numbers start from.</param>
    /// <param name="networks">The networks, which are made as the model asks for them.</param>
    /// <param name="homotopy">The homotopy parameter.</param>
    /// <param name="training">Whether everything has a batch, as gradients by sample need. Export needs none.</param>
    /// <param name="holdUntil">The homotopy parameter below which the unknown numbers may leave their guesses.</param>
    internal Trial(PinnModel starting, NetworkSet networks, Tensor homotopy, bool training, double? holdUntil = null)
    {
        (this.starting, this.networks, this.training, Homotopy) = (starting, networks, training, homotopy);

        // An unknown number is its guess times the exponential of a network with no input, which is just a bias.
        int[] hidden = networks.CommonInputs.Length > 0 ? [UnknownNumberWidth] : [];
        Tensor isReleased = holdUntil is double threshold ? Tensor.Indicator(homotopy < threshold) : 1;
        foreach ((string name, double guess) in starting.Scalars)
        {
            if (guess == 0)
                throw new ArgumentException($"The guess of {name} is 0. An unknown number keeps its guess's sign.");
            Tensor logRatio = networks.Apply(name, Batched(Tensor.Zeros(1)), outputs: 1, hidden)[0];
            scalars.Add(name, guess * Tensor.Exp(isReleased * logRatio));
        }
    }

    /// <summary>
    /// The homotopy parameter, which falls from 1 to 0 over the recipe's <see cref="PinnRecipe.SoftIterations"/>. A
    /// model may use it to smooth a kink, or to steer to the right branch. At 0 the equations must be the exact ones.
    /// </summary>
    public Tensor Homotopy { get; }

    /// <summary>In an industry, the stationary firms for one entrant a year, updated between iterations.</summary>
    public PointMasses Firms { get; internal set; } = new([], 0);

    /// <summary>One of the model's <see cref="PinnModel.Scalars"/>.</summary>
    public Tensor this[UnknownNumber unknown] => this[unknown.Name];

    /// <summary>The same by its name.</summary>
    public Tensor this[string scalar] => scalars.TryGetValue(scalar, out Tensor? value)
        ? value
        : throw new ArgumentException($"{scalar} is used, but is not listed among the model's Scalars.");

    /// <summary>The named network of some features, which should each span a few units. It starts at zero.</summary>
    public Tensor Network(string name, params Tensor[] features) => Networks(name, outputs: 1, features)[0];

    /// <summary>The same with several outputs, which share their hidden layers.</summary>
    public Tensor[] Networks(string name, int outputs, params Tensor[] features)
    {
        // A feature that is a state itself has a constant derivative, which would meet the weights without a batch.
        // The product with a batch of ones gives it one.
        Tensor input = Batched(Tensor.Columns(features)) * Batched(1);
        Tensor output = networks.Apply(name, input, outputs);
        return [.. Enumerable.Range(0, outputs).Select(i => output.At(-1, i))];
    }

    internal bool HasUnknownNumbers => scalars.Count > 0;

    /// <summary>The same networks, with the unknown numbers held at their guesses.</summary>
    internal Trial AtGuesses() => new(starting, networks, homotopy: 0, training, holdUntil: 0) { Firms = Firms };

    private Tensor Batched(Tensor x) => x.Broadcast(x.Shape, training);
}
