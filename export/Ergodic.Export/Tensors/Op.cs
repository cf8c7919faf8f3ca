namespace Ergodic.Export;

/// <summary>
/// The primitive operations. Each has one rule in <see cref="Derivatives"/>, <see cref="TorchProgram"/>,
/// <see cref="VectorPlan"/> and <see cref="OnnxTracer"/>; everything else is composed from them.
/// </summary>
internal enum Op
{
    Input, Constant, Alias,

    // From Add to Where, operations work entry by entry, and have the names that ONNX gives them.
    Add, Sub, Mul, Div, Pow, Max, Min,
    Neg, Abs, Exp, Log, Sqrt, Tanh, Sigmoid, Sin, Cos, Floor,

    // Less gives booleans and ToIndex integers. Only Where, Take and Scatter read them.
    Less, Where, ToIndex,

    Sum, Largest, MatMul,
    Broadcast, Reshape, Transpose, Concat, Slice, Take, Scatter,
}

/// <summary>The kinds of operation that share a rule.</summary>
internal static class OpKinds
{
    /// <summary>Whether it broadcasts its operands to one shape, and works on each entry by itself.</summary>
    public static bool IsElementwise(this Op op) => op is >= Op.Add and <= Op.Where;

    /// <summary>Whether it is a step function, whose derivative is zero.</summary>
    public static bool IsPiecewiseConstant(this Op op) => op is Op.Floor or Op.Less or Op.ToIndex;

    /// <summary>Whether it only rearranges entries, in the same way for every sample.</summary>
    public static bool IsView(this Op op) => op is Op.Broadcast or Op.Reshape or Op.Transpose or Op.Concat or Op.Slice;
}
