using Ergodic.Terminal;

namespace Ergodic.Training;

/// <summary>What --list and --help say of models.</summary>
internal static class ModelHelp
{
    public static void List(IEnumerable<Model> models) =>
        TextTable.Print(models.Select(model => new[] { model.Name, model.Description }));

    public static void Parameters(Model model)
    {
        var values = model.Values();
        Console.WriteLine($"{model.Name}: {model.Description}");
        string options = model is not PinnModel pinn ? "--range" : pinn.Industry is null ? "--range or --estimate" : "--estimate";
        TextTable.Section($"Parameters (* can take {options}):", [
            ["name", "default", "allowed", "meaning"],
            .. ModelParameters.Declared(model).Select(x => new[]
            {
                x.Parameter.Name + (model.Variable().Contains(x.Parameter.Name) ? " *" : ""),
                values[x.Parameter.Name].Values.Count > 6
                    ? $"[{values[x.Parameter.Name].Values.Count} numbers]"
                    : $"{values[x.Parameter.Name]}",
                x.Property.PropertyType == typeof(bool) ? "0 or 1" : x.Parameter.Range, x.Parameter.Meaning,
            })]);
    }
}
