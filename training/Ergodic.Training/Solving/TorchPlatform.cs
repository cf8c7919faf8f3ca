using System.Runtime.InteropServices;

namespace Ergodic.Training;

/// <summary>What decides whether libtorch can run on a system.</summary>
/// <param name="System">The operating system.</param>
/// <param name="Architecture">That of this process.</param>
/// <param name="Version">That of glibc on Linux, or null without it; and of the system elsewhere.</param>
internal sealed record HostSystem(OSPlatform System, Architecture Architecture, Version? Version);

/// <summary>
/// Says in one sentence why Torch cannot run on this system. Left to itself, TorchSharp prints a page that blames a
/// missing package, whatever the cause.
/// </summary>
internal static partial class TorchPlatform
{
    private const string Elsewhere = "train on another machine, and use the bundle here with `ergodic`";

    private static readonly Version LeastGlibc = new(2, 34), LeastMacOs = new(15, 0);

    public static bool IsBuiltForCuda => Find("torch_cuda") is not null;

    /// <exception cref="PlatformNotSupportedException">Torch cannot run here.</exception>
    public static void Require()
    {
        if ((Obstacle(ThisHost()) ?? TryLoading()) is { } obstacle) throw new PlatformNotSupportedException(obstacle);
    }

    /// <summary>The cause and the remedy, if a system is one that libtorch is not built for.</summary>
    public static string? Obstacle(HostSystem host)
    {
        if (host.System == OSPlatform.Linux && host.Architecture != Architecture.X64)
            return $"There is no libtorch for Linux on {host.Architecture}: {Elsewhere}.";
        if (host.System == OSPlatform.Linux && !(host.Version >= LeastGlibc))
        {
            return $"Training needs glibc {LeastGlibc} or later, "
                + $"and this system has {host.Version?.ToString() ?? "none"}: "
                + "train in a container of Rocky 9, Debian 12 or Ubuntu 22.04, and use the bundle here with `ergodic`.";
        }
        if (host.System == OSPlatform.OSX && host.Architecture != Architecture.Arm64)
            return $"There is no libtorch for macOS on Intel: use .NET for arm64 on Apple silicon, or {Elsewhere}.";
        return host.System == OSPlatform.OSX && host.Version < LeastMacOs
            ? $"Training needs macOS {LeastMacOs.Major} or later, and this is {host.Version}: upgrade, or {Elsewhere}."
            : null;
    }

    /// <summary>The cause and the remedy, from the loader's account of a failure.</summary>
    public static string Explain(string failure)
    {
        if (failure.Contains("libomp", StringComparison.Ordinal))
            return "libtorch needs Homebrew's OpenMP library, which is not installed: run `brew install libomp`.";
        if (failure.Contains("GLIBCXX_", StringComparison.Ordinal)
            || failure.Contains("CXXABI_", StringComparison.Ordinal))
        {
            return "Training needs the libstdc++ of GCC 11 or later, and an older one was loaded: take it off "
                + "LD_LIBRARY_PATH, or put a newer one there, as `module load gcc` does.";
        }
        string cause = failure.Split('\n', StringSplitOptions.RemoveEmptyEntries)[^1].TrimEnd('.');
        return $"libtorch did not load ({cause}): install what that names, or build Ergodic again.";
    }

    private static HostSystem ThisHost()
    {
        OSPlatform system = OperatingSystem.IsLinux() ? OSPlatform.Linux
            : OperatingSystem.IsMacOS() ? OSPlatform.OSX
            : OSPlatform.Windows;
        return new(
            system, RuntimeInformation.ProcessArchitecture,
            system == OSPlatform.Linux ? Glibc() : Environment.OSVersion.Version);
    }

    private static Version? Glibc()
    {
        try
        {
            return Version.Parse(Marshal.PtrToStringUTF8(GlibcVersion())!);
        }
        catch (Exception problem) when (problem is DllNotFoundException or EntryPointNotFoundException)
        {
            return null;
        }
    }

    // In TorchSharp's own order. Where the files are not beside the program, it has other ways to find them.
    private static string? TryLoading()
    {
        if (OperatingSystem.IsWindows()
            || Find("torch_cpu") is not { } torch || Find("LibTorchSharp") is not { } wrapper)
            return null;
        try
        {
            NativeLibrary.Load(torch);
            NativeLibrary.Load(wrapper);
            return null;
        }
        catch (DllNotFoundException problem)
        {
            return Explain(problem.Message);
        }
    }

    private static string? Find(string library)
    {
        string file = OperatingSystem.IsWindows() ? $"{library}.dll"
            : OperatingSystem.IsMacOS() ? $"lib{library}.dylib"
            : $"lib{library}.so";
        string folders = AppContext.GetData("NATIVE_DLL_SEARCH_DIRECTORIES") as string ?? "";
        return folders.Split(Path.PathSeparator, StringSplitOptions.RemoveEmptyEntries)
            .Prepend(AppContext.BaseDirectory)
            .Select(folder => Path.Combine(folder, file)).FirstOrDefault(File.Exists);
    }

    [LibraryImport("libc.so.6", EntryPoint = "gnu_get_libc_version")]
    private static partial nint GlibcVersion();
}
