namespace Ergodic.Runtime;

/// <summary>Memory that starts at a cache line, so that no vector read from it straddles two.</summary>
internal static class CacheLines
{
    public const int Bytes = 64;

    public static unsafe Memory<T> Allocate<T>(int count) where T : unmanaged
    {
        T[] room = GC.AllocateArray<T>(count + Bytes / sizeof(T), pinned: true);
        fixed (T* first = room)
        {
            int bytesToNextLine = (int)(-(nint)first & (Bytes - 1));
            return room.AsMemory(bytesToNextLine / sizeof(T), count);
        }
    }
}
