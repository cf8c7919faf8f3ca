namespace Ergodic.Runtime;

/// <summary>Memory that starts at a cache line, so that no vector read from it straddles two.</summary>
internal static class CacheLines
{
    private const int Bytes = 64;

    public static unsafe Memory<T> Allocate<T>(int count) where T : unmanaged
    {
        T[] room = GC.AllocateArray<T>(count + Bytes / sizeof(T), pinned: true);
        fixed (T* first = room) return room.AsMemory((int)(-(nint)first & (Bytes - 1)) / sizeof(T), count);
    }
}
