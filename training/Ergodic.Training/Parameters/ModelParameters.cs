using System.Globalization;
using System.Reflection;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>Reads and sets a model's parameters by the names that users know.</summary>
internal static class ModelParameters
{
    /// <summary>A copy of the model with the settings applied in order, and checked.</summary>
    public static Model With(this Model model, IEnumerable<Setting> settings)
    {
        Model copy = model with { };
        var declared = Declared(model).ToDictionary(x => x.Parameter.Name);
        foreach (Setting setting in settings.Reverse().DistinctBy(setting => setting.Name).Reverse())
        {
            if (!declared.TryGetValue(setting.Name, out var target))
            {
                throw new InputException($"{setting.Origin}: {model.Name} has no parameter {Excerpt.Quote(setting.Name)}."
                    + $"{Spelling.Suggestion(setting.Name, declared.Keys)} "
                    + $"Its parameters are {string.Join(", ", declared.Keys)}.");
            }
            target.Property.SetValue(copy, Checked(setting, target.Parameter, target.Property.PropertyType));
        }
        copy.Validate();
        return copy;
    }

    public static IReadOnlyDictionary<string, Numbers> Values(this Model model) => Declared(model).ToDictionary(
        x => x.Parameter.Name, x => new Numbers(Convert.ToDouble(x.Property.GetValue(model), CultureInfo.InvariantCulture)));

    /// <summary>In the order of the source, a base model's first.</summary>
    public static IEnumerable<(PropertyInfo Property, ParameterAttribute Parameter)> Declared(Model model) =>
        from property in model.GetType().GetProperties()
        let parameter = property.GetCustomAttribute<ParameterAttribute>()
        where parameter is not null
        orderby property.DeclaringType == model.GetType(), property.MetadataToken
        select (property, parameter);

    private static object Checked(Setting setting, ParameterAttribute parameter, Type type)
    {
        string subject = $"{setting.Origin}: {parameter.Name} ({parameter.Meaning})";
        if (setting.Values is not [double value]) throw new InputException($"{subject} is one number, not an array.");
        if (type == typeof(bool) && value is not (0 or 1)) throw new InputException($"{subject} must be 0 or 1, not {value}.");
        if (type == typeof(int) && !double.IsInteger(value))
            throw new InputException($"{subject} must be a whole number, not {value}.");
        if (!parameter.Allows(value)) throw new InputException($"{subject} is {value}, but its range is {parameter.Range}.");
        return Convert.ChangeType(value, type, CultureInfo.InvariantCulture);
    }
}
