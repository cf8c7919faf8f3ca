using ScottPlot;
using SkiaSharp;

namespace Ergodic.Runtime;

/// <summary>A font that ships in the assembly, since servers and containers often have none.</summary>
internal sealed class EmbeddedFont : IFontResolver
{
    private const string Family = "Ergodic Sans";

    private readonly SKTypeface typeface =
        SKTypeface.FromStream(typeof(EmbeddedFont).Assembly.GetManifestResourceStream("DejaVuSans.ttf"));

    /// <summary>The name that ScottPlot knows it by.</summary>
    public static string Name { get; } = Register();

    public SKTypeface? CreateTypeface(string fontName, bool bold, bool italic) => fontName == Family ? typeface : null;

    public SKTypeface? CreateTypeface(string fontName, FontWeight weight, FontSlant slant, FontSpacing width) =>
        fontName == Family ? typeface : null;

    private static string Register()
    {
        Fonts.FontResolvers.Insert(0, new EmbeddedFont());
        return Family;
    }
}
