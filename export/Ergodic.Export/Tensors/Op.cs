namespace Ergodic.Export;

/// <summary>
/// The primitive operations. Each has one rule in <see cref="Derivatives"/>, <see cref="TorchProgram"/>,
/// <see cref="VectorPlan"/> and <see cref="OnnxTracer"/>; everything else is composed from them.
/// </summary>
internal enum Op
{
    Input, Constant, Alias,

    // Entry by entry. These names are ONNX's.
    Add, Sub, Mul, Div, Pow, Max, Min,
    Neg, Abs, Exp, Log, Sqrt, Tanh, Sigmoid, Sin, Cos, Floor,

    // Less gives booleans and ToIndex integers. Only Where, Take and Scatter read them.
    Less, Where, ToIndex,

    Sum, Largest, MatMul,
    Broadcast, Reshape, Transpose, Concat, Slice, Take, Scatter,
}
