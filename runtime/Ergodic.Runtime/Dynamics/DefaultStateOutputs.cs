namespace Ergodic.Runtime;

/// <summary>Evaluates a bundle at its default state, with the shocks off.</summary>
internal static class DefaultStateOutputs
{
    /// <summary>Outputs of the step or residual graph. Any values given replace states or ranged parameters.</summary>
    public static Dictionary<string, double[]> AtDefaultState(
        this Bundle bundle, IEnumerable<string> outputs, IReadOnlyDictionary<string, double>? values = null)
    {
        using Economies economy = new(bundle, 1);
        using GraphRun residual = new(bundle[BundleFiles.Residual], 1);
        Start start = new(bundle, values: values);

        economy.Step.Fill(start.State);
        economy.Draw(0, null);
        economy.Evaluate(bundle.Manifest.Step);
        residual.Fill(start.State);
        residual.Run();

        GraphRun SourceOf(string output) => economy.Step.Has(output) ? economy.Step : residual;
        return outputs.ToDictionary(name => name, name => SourceOf(name)[name].ToArray());
    }
}
