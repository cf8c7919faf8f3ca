using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Ergodic.Runtime;

/// <summary>
/// Some of .NET's own routines, such as Array.Fill, leave the upper halves of the vector registers in use. Native code
/// that was built for SSE, as most of ONNX Runtime is, then runs a third slower.
/// </summary>
internal static class VectorRegisters
{
    /// <summary>The JIT ends any method that uses wide vectors with the instruction that frees them.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static int Free(int any = 0) => Vector256.Sum(Vector256.Create(any));
}
