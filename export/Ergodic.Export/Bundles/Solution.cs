using Ergodic.Runtime;

namespace Ergodic.Export;

/// <summary>One graph of a bundle, under the name of its file.</summary>
internal sealed record GraphDefinition(string File, IReadOnlyList<Port> Inputs, IReadOnlyList<Port> Outputs)
{
    public string Description => File switch
    {
        BundleFiles.Policy => "Controls.",
        BundleFiles.Value => "Values and prices.",
        BundleFiles.Volatility => "Exposures to shocks.",
        BundleFiles.Step => "One step of the economy, and what is observed at its start.",
        BundleFiles.Residual =>
            "The errors in the equilibrium conditions, and the other graphs' outputs to compare them with.",
        BundleFiles.Default => "The default state at some parameters.",
        BundleFiles.Terminal => "The objective of a whole path, and its slopes.",
        BundleFiles.Ahead => "One step of the discounted paths along which an unknown's residual adds up to its error.",
        BundleFiles.Start => "An individual drawn from the stationary distribution.",
        _ => "A state drawn across the trained domain.",
    };

    public static Port StepLength(Tensor dt) => new(Ports.StepLength, dt, "years", "the step's length");

    public static IEnumerable<Port> Next(IEnumerable<Port> states, IEnumerable<Tensor> values) =>
        states.Zip(values, (port, value) => port with
        {
            Name = Ports.Next(port.Name),
            Value = value,
            Description = $"{port.Name} after the step",
        });

    public static GraphDefinition Sample(Tensor uniforms, IEnumerable<Port> states, IEnumerable<Tensor> drawn) => new(
        BundleFiles.Sample, [new(Ports.Uniforms, uniforms, "", "uniform draws on (0, 1)")],
        [.. states.Zip(drawn, (port, value) => port with { Value = value })]);
}

/// <summary>
/// What a solver hands over for export: the whole economy as expressions, and the trained weights in them.
/// </summary>
internal sealed record Solution : ModelLayout
{
    public required IReadOnlyList<GraphDefinition> Graphs { get; init; }

    public required IReadOnlyList<(Tensor Weight, double[] Values)> Weights { get; init; }

    /// <summary>The parts of the default state that may depend on the parameters, as expressions.</summary>
    public IReadOnlyList<Port> Defaults { get; init; } = [];

    /// <summary>
    /// The outputs of the step or residual graph whose values at the default state are the bundle's results.
    /// </summary>
    public required IReadOnlyList<string> Results { get; init; }

    /// <summary>Further results, which took whole paths through the same graphs.</summary>
    public IReadOnlyList<(string Name, double Value)> Measured { get; init; } = [];

    /// <summary>Parameters that were estimated, and so differ from those given.</summary>
    public IReadOnlyDictionary<string, double> Estimates { get; init; } = new Dictionary<string, double>();

    /// <summary>Further files of the bundle, by name.</summary>
    public IReadOnlyDictionary<string, byte[]> Files { get; init; } = new Dictionary<string, byte[]>();

    /// <summary>Why a result may not be a number, if the solver knows.</summary>
    public string? Diagnosis { get; init; }
}

/// <summary>Which model was solved, and how.</summary>
internal sealed record Provenance(
    string Model, string Description, IReadOnlyDictionary<string, Numbers> Parameters, long Seed, string Preset);
