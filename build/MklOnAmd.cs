using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Ergodic.Build;

/// <summary>
/// Lets MKL, inside libtorch, use its vector kernels on AMD processors. The override must be loaded before Torch is. It
/// is unofficial, so all works without it: it is absent where the build found no C compiler, and ERGODIC_PLAIN_MKL=1
/// skips it.
/// </summary>
internal static class MklOnAmd
{
    [ModuleInitializer]
    internal static void Load()
    {
        if (!OperatingSystem.IsLinux() || Environment.GetEnvironmentVariable("ERGODIC_PLAIN_MKL") == "1") return;
        string path = Path.Combine(AppContext.BaseDirectory, "libmkl_on_amd.so");
        if (!File.Exists(path) || !NativeLibrary.TryLoad("libdl.so.2", out _)) return;

        // With RTLD_GLOBAL, the libraries that are loaded later find its symbols before their own.
        const int RtldNow = 2, RtldGlobal = 0x100;
        _ = Open(System.Text.Encoding.UTF8.GetBytes(path + "\0"), RtldNow | RtldGlobal);
    }

    [DllImport("libdl.so.2", EntryPoint = "dlopen")]
    private static extern nint Open(byte[] path, int flags);
}
