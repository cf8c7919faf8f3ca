namespace Ergodic.Runtime;

/// <summary>
/// A new file that is written on the caller's thread, even by Parquet.Net's asynchronous calls. It is unbuffered, so
/// that a full disk is met while writing and not again while closing.
/// </summary>
internal sealed class BlockingFile(string path)
    : FileStream(path, FileMode.Create, FileAccess.Write, FileShare.None, bufferSize: 0)
{
    public override void Write(ReadOnlySpan<byte> buffer)
    {
        // The base class would copy the bytes into an array first.
        RandomAccess.Write(SafeFileHandle, buffer, Position);
        Position += buffer.Length;
    }

    public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
    {
        Write(buffer.Span);
        return ValueTask.CompletedTask;
    }

    public override Task WriteAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken) =>
        WriteAsync(buffer.AsMemory(offset, count), cancellationToken).AsTask();

    public override Task FlushAsync(CancellationToken cancellationToken) => Task.CompletedTask;
}
