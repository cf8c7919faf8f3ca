using System.Reflection;
using Ergodic.Runtime;
using Ergodic.Terminal;

namespace Ergodic.Training;

/// <summary>What --list and --help say of models.</summary>
internal static class ModelHelp
{
    private const int LongestArray = 6;

    public static void List(IEnumerable<Model> models) =>
        TextTable.Print(models.Select(model => new[] { model.Name, model.Description }));

    public static void Parameters(Model model)
    {
        string options = model switch
        {
            PinnModel { Industry: null } => "--range or --estimate",
            PinnModel => "--estimate",
            _ => "--range",
        };
        List<string[]> rows = [["name", "default", "allowed", "meaning"]];
        foreach ((PropertyInfo property, ParameterAttribute parameter) in ModelParameters.Declared(model))
        {
            Numbers value = model.Values()[parameter.Name];
            rows.Add([
                model.Variable().Contains(parameter.Name) ? $"{parameter.Name} *" : parameter.Name,
                value.Values.Count > LongestArray ? $"[{value.Values.Count} numbers]" : $"{value}",
                property.PropertyType == typeof(bool) ? "0 or 1" : parameter.Range,
                parameter.Meaning,
            ]);
        }
        Console.WriteLine($"{model.Name}: {model.Description}");
        TextTable.Section($"Parameters (* can take {options}):", rows);
    }
}
