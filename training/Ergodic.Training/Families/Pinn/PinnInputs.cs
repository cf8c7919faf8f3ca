using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// What a model's compiled equations take besides the weights, both as symbols and as values. Some inputs differ from
/// point to point: the uniform numbers that the collocation map takes, and the parameters that have a range. All points
/// share the others, which can thus change without anything being compiled again.
/// </summary>
internal sealed class PinnInputs
{
    // The firms are packed as rows: their first states, their second states and their masses.
    private const int FirmRows = 3;

    private readonly SolverContext context;

    private readonly Tensor firms;

    public PinnInputs(PinnModel model, string[] free, SolverContext context)
    {
        this.context = context;
        Parameters = [.. free.Select(name => model.Values()[name].Value)];

        UniformsSymbol = Tensor.Input(Ports.Uniforms, model.Uniforms);
        SettingsSymbol = Tensor.Shared("homotopy and parameters", 1 + free.Length);
        HomotopySymbol = SettingsSymbol[0];
        ParameterSymbols = [.. free.Select((name, i) => (name, SettingsSymbol[1 + i].Alias(typical: Parameters[i])))];
        firms = Tensor.Shared("firms", FirmRows, model.Industry is null ? 1 : FirmTable.Cells);
        FirmsSymbol = new(Nodes: [firms[0], firms[1]], Masses: firms[2]);
    }

    /// <summary>The value of <see cref="Trial.Homotopy"/>.</summary>
    public double Homotopy { get; set; }

    /// <summary>The values of the free parameters.</summary>
    public double[] Parameters { get; set; }

    /// <summary>An industry's stationary firms, as last counted. Other models have none.</summary>
    public FirmTable? Firms { get; set; }

    public Tensor UniformsSymbol { get; }

    /// <summary>The homotopy parameter, and then the free parameters.</summary>
    public Tensor SettingsSymbol { get; }

    public Tensor HomotopySymbol { get; }

    public (string Name, Tensor Value)[] ParameterSymbols { get; }

    public PointMasses FirmsSymbol { get; }

    /// <summary>Every input, in the order of <see cref="Values"/>.</summary>
    public Tensor[] Symbols => [UniformsSymbol, .. context.Box.Inputs, .. SharedSymbols];

    /// <summary>Those that all points share, in the order of <see cref="SharedValues"/>.</summary>
    public Tensor[] SharedSymbols => [SettingsSymbol, firms];

    /// <summary>The values of every input, at some quasi-random points.</summary>
    public torch.Tensor[] Values(int points, RandomKey key)
    {
        int forStates = UniformsSymbol.Size, forRanges = context.Box.Count;
        int columns = forStates + forRanges;
        torch.Tensor uniforms = context.Upload(Draws.Even(points, columns, key), points, columns);
        return
        [
            uniforms.narrow(1, 0, forStates).contiguous(),
            .. context.Box.From(uniforms.narrow(1, forStates, forRanges)),
            .. SharedValues(),
        ];
    }

    public torch.Tensor[] SharedValues()
    {
        double[] packedFirms = Firms is null ? new double[FirmRows] : [.. Firms.X, .. Firms.Z, .. Firms.Masses];
        return
        [
            context.Upload([Homotopy, .. Parameters], 1 + Parameters.Length),
            context.Upload(packedFirms, FirmRows, -1),
        ];
    }
}
