namespace Ergodic.Export;

/// <summary>Where one entry of a step is stored: in a cell, or among the numbers that all samples share.</summary>
internal readonly struct Address
{
    // A cell's index, or the bitwise complement of a shared number's, which is negative.
    private readonly int code;

    private Address(int code) => this.code = code;

    public bool IsShared => code < 0;

    /// <summary>The index of its cell, unless it is shared.</summary>
    public int Cell => code;

    /// <summary>Its index among the shared numbers, if it is shared.</summary>
    public int SharedIndex => ~code;

    /// <summary>The addresses of consecutive cells.</summary>
    public static Address[] OfCells(int first, int count)
    {
        var addresses = new Address[count];
        for (int i = 0; i < count; i++) addresses[i] = new(first + i);
        return addresses;
    }

    /// <summary>The addresses of consecutive shared numbers.</summary>
    public static Address[] OfShared(int first, int count)
    {
        var addresses = new Address[count];
        for (int i = 0; i < count; i++) addresses[i] = new(~(first + i));
        return addresses;
    }
}
