namespace Ergodic.Training;

/// <summary>The objective's gradients in one period, as expressions or as their values on each path.</summary>
/// <param name="ByOutputs">By the policy network's outputs.</param>
/// <param name="Costates">By the states.</param>
/// <param name="Layers">
/// For each layer, its inputs and the gradient by its outputs. Their outer product is the gradient by its matrix.
/// </param>
internal sealed record PeriodAdjoint<T>(T ByOutputs, T[] Costates, (T Activations, T Adjoints)[] Layers)
{
    /// <summary>In the order in which a program gives them.</summary>
    public T[] All =>
        [ByOutputs, .. Costates, .. Layers.SelectMany(layer => new[] { layer.Activations, layer.Adjoints })];

    /// <summary>Gives their names to values that are in the order of <see cref="All"/>.</summary>
    public PeriodAdjoint<TValue> Read<TValue>(TValue[] values)
    {
        Queue<TValue> rest = new(values);
        return new(
            ByOutputs: rest.Dequeue(),
            Costates: Array.ConvertAll(Costates, _ => rest.Dequeue()),
            Layers: Array.ConvertAll(Layers, _ => (rest.Dequeue(), rest.Dequeue())));
    }
}
