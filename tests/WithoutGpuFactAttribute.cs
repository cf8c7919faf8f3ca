namespace Ergodic.Tests;

/// <summary>A test of what happens on a machine that has no GPU.</summary>
public sealed class WithoutGpuFactAttribute : FactAttribute
{
    public WithoutGpuFactAttribute()
    {
        if (File.Exists("/dev/nvidiactl")) Skip = "This machine has a GPU.";
    }
}
