using System.Runtime.CompilerServices;
using Ergodic.Runtime;

// The tests fill the cores by themselves, and TorchSharp is safe beside other threads only inside a FinalizerPause.
[assembly: CollectionBehavior(DisableTestParallelization = true)]

namespace Ergodic.Tests;

internal static class Assembly
{
    // Many tests compare bytes, which a GPU does not repeat. Those that are for a GPU name their device.
    [ModuleInitializer]
    internal static void KeepToTheCpu() => Environment.SetEnvironmentVariable(DeviceChoice.Variable, "cpu");
}
