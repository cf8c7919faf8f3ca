using System.Runtime.InteropServices;

namespace Ergodic.Runtime;

/// <summary>
/// Gives a file a second name, which takes no time or room and, unlike a move, leaves the first in place.
/// </summary>
internal static partial class HardLink
{
    /// <summary>Copies the file where the file system has no links.</summary>
    public static void CreateOrCopy(string existing, string name)
    {
        if (OperatingSystem.IsWindows() || Link(existing, name) != 0) File.Copy(existing, name);
    }

    [LibraryImport("libc", EntryPoint = "link", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Link(string existing, string name);
}
