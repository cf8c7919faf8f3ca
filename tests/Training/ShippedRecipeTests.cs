using Ergodic.Models;
using Ergodic.Training;

namespace Ergodic.Tests;

/// <summary>The files of data/recipes.</summary>
public sealed class ShippedRecipeTests
{
    [Theory]
    [InlineData("krusell", "krusell")]
    [InlineData("frictions", "frictions")]
    [InlineData("upwind", "frictions")]
    [InlineData("multicountry", "multicountry")]
    [InlineData("malliavin", "multicountry")]
    [InlineData("brusan", "brusan")]
    [InlineData("brusan-estimation", "brusan")]
    [InlineData("banks", "banks")]
    [InlineData("hjb100", "hjb100")]
    [InlineData("heston", "heston")]
    [InlineData("growth", "growth")]
    [InlineData("dsice", "dsice")]
    public void Recipe_ChangesItsModels(string file, string model)
    {
        object recipe = BuiltInModels.All.Single(x => x.Name == model) switch
        {
            HouseholdModel own => own.Recipe(Preset.Paper),
            FbsdeModel own => own.Recipe(Preset.Paper),
            PinnModel own => own.AsInThePaper.Recipe(Preset.Paper),
            var own => (object)((ControlModel)own).AsInThePaper.Recipe(Preset.Paper),
        };
        RecipeFile shipped = new(Path.Combine(Repository.Root, "data", "recipes", $"{file}.toml"));
        Assert.NotEqual(recipe, shipped.ApplyTo(recipe));
    }
}
