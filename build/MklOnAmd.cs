using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Ergodic.Build;

/// <summary>
/// Lets MKL, inside libtorch, use its vector kernels on AMD processors. The override must be loaded before Torch is. It is
/// unofficial, so all works without it: it is absent where the build found no C compiler, and ERGODIC_PLAIN_MKL=1 skips it.
/// </summary>
internal static class MklOnAmd
{
    [ModuleInitializer]
    internal static void Load()
    {
        const int Now = 2, Global = 0x100;
        string path = Path.Combine(AppContext.BaseDirectory, "libmkl_on_amd.so");
        if (Environment.GetEnvironmentVariable("ERGODIC_PLAIN_MKL") != "1" && OperatingSystem.IsLinux() && File.Exists(path)
            && NativeLibrary.TryLoad("libdl.so.2", out _))
        {
            _ = Open(System.Text.Encoding.UTF8.GetBytes(path + "\0"), Now | Global);
        }
    }

    [DllImport("libdl.so.2", EntryPoint = "dlopen")]
    private static extern nint Open(byte[] path, int flags);
}
