namespace Ergodic.Runtime;

/// <summary>Shows a user's text in a message, short enough for the remedy to stay in sight.</summary>
internal static class Excerpt
{
    private const int MostCharacters = 60;
    private const int MostNames = 20;

    public static string Quote(string text) =>
        text.Length <= MostCharacters ? $"'{text}'" : $"'{text[..MostCharacters]}...'";

    public static string List(IReadOnlyCollection<string> names) => names.Count switch
    {
        0 => "(none)",
        <= MostNames => string.Join(", ", names),
        _ => $"{string.Join(", ", names.Take(MostNames / 2))}, ..., {names.Last()} ({names.Count} in all)",
    };
}
