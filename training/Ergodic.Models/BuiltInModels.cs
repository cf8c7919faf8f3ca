using Ergodic.Training;

namespace Ergodic.Models;

/// <summary>The models that come with Ergodic.</summary>
public static class BuiltInModels
{
    /// <summary>Each at its default parameters, in the order of `ergodic-train --list`.</summary>
    public static IReadOnlyList<Model> All =>
    [
        new Krusell(), new KrusellQ(), new Frictions(), new Otc(), new Multicountry(), new Brusan(), new Banks(),
        new Hjb(), new Heston(), new Growth(), new Dsice(), new Call(), new Dividend(), new EpsteinZin(),
    ];
}
