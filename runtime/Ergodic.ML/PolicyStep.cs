using Ergodic.Runtime;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace Ergodic.ML;

/// <summary>
/// A step of a pipeline that appends a bundle's outputs to each row. It has nothing to learn, so it is its own
/// transformer. It serves any number of threads. Dispose of it once its views have been read.
/// </summary>
public sealed class PolicyStep : IEstimator<PolicyStep>, ITransformer, IDisposable
{
    private readonly Policy policy;

    /// <summary>Loads a bundle's policies, values, prices and volatilities.</summary>
    /// <param name="bundle">The folder that holds manifest.json.</param>
    /// <param name="inputs">
    /// The inputs to read from the columns of the same names. Others take the default state.
    /// </param>
    /// <param name="outputs">
    /// The outputs to append, as columns of double. Each hides any earlier column of its name.
    /// </param>
    /// <param name="allowUncertified">Accept a solution that failed its certificate.</param>
    /// <exception cref="InputException">The bundle is damaged, or has no such input or output.</exception>
    /// <exception cref="SolutionException">The bundle is not certified.</exception>
    public PolicyStep(
        string bundle, IEnumerable<string> inputs, IEnumerable<string> outputs, bool allowUncertified = false) =>
        policy = new(bundle, inputs, outputs, allowUncertified);

    bool ITransformer.IsRowToRowMapper => false;

    /// <summary>Checks the columns, and returns this step.</summary>
    /// <exception cref="InputException">An input's column is missing, or is not double, float or int.</exception>
    public PolicyStep Fit(IDataView input)
    {
        GetOutputSchema(input.Schema);
        return this;
    }

    /// <summary>The rows with the outputs appended. Nothing is computed until a cursor asks for an output.</summary>
    /// <exception cref="InputException">An input's column is missing, or is not double, float or int.</exception>
    public IDataView Transform(IDataView input) => new PolicyView(policy, input, GetOutputSchema(input.Schema));

    /// <inheritdoc/>
    public DataViewSchema GetOutputSchema(DataViewSchema inputSchema)
    {
        var visible = inputSchema.Where(column => !column.IsHidden);
        CheckInputs(visible.ToDictionary(column => column.Name, column => Getters.IsNumber(column.Type)));
        DataViewSchema.Builder schema = new();
        schema.AddColumns(inputSchema);
        foreach (PolicyColumn output in policy.Outputs) schema.AddColumn(output.Name, NumberDataViewType.Double);
        return schema.ToSchema();
    }

    /// <inheritdoc/>
    public SchemaShape GetOutputSchema(SchemaShape inputSchema)
    {
        CheckInputs(inputSchema.ToDictionary(column => column.Name, IsNumber));

        // SchemaShape.Column has no public constructor, so we ask a conversion that would add the same columns.
        string anyInput = policy.Inputs[0].Name;
        InputOutputColumnPair[] pairs = [.. policy.Outputs.Select(x => new InputOutputColumnPair(x.Name, anyInput))];
        return new MLContext().Transforms.Conversion.ConvertType(pairs, DataKind.Double).GetOutputSchema(inputSchema);

        static bool IsNumber(SchemaShape.Column column) =>
            column.Kind == SchemaShape.Column.VectorKind.Scalar && !column.IsKey && Getters.IsNumber(column.ItemType);
    }

    /// <summary>Frees the graphs.</summary>
    public void Dispose() => policy.Dispose();

    IRowToRowMapper ITransformer.GetRowToRowMapper(DataViewSchema inputSchema) =>
        throw new InvalidOperationException(
            "A PolicyStep works on batches of rows. Call Transform, or Bundle.Evaluate.");

    void ICanSaveModel.Save(ModelSaveContext ctx) =>
        throw new NotSupportedException(
            "A PolicyStep cannot be saved. Keep the bundle, and save the steps that follow it.");

    private void CheckInputs(Dictionary<string, bool> isNumber)
    {
        foreach (string name in policy.Inputs.Select(input => input.Name))
        {
            if (!isNumber.TryGetValue(name, out bool usable))
            {
                throw new InputException(
                    $"The data have no column '{name}'. Make one with CopyColumns, or leave it out of "
                    + $"the inputs to use its default. The columns are: {Excerpt.List(isNumber.Keys)}.");
            }
            if (!usable)
                throw new InputException($"Column '{name}' must hold one double, float or int a row. Use ConvertType.");
        }
    }
}
