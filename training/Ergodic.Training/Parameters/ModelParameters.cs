using System.Globalization;
using System.Reflection;
using Ergodic.Export;
using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>Reads and sets a model's parameters by the names that users know.</summary>
internal static class ModelParameters
{
    /// <summary>A copy of the model with the settings applied in order, each checked against its own range.</summary>
    public static T With<T>(this T model, IEnumerable<Setting> settings)
        where T : Model
    {
        var copy = (T)((Model)model with { });
        IEnumerable<Setting> lastOfEachName = settings.Reverse().DistinctBy(setting => setting.Name).Reverse();
        foreach (Setting setting in lastOfEachName)
        {
            (PropertyInfo property, ParameterAttribute parameter) = model.Find(setting.Name, setting.Origin);
            property.SetValue(copy, Checked(setting, parameter, property.PropertyType));
        }
        return copy;
    }

    /// <summary>
    /// A copy whose equations take some parameters as expressions. Its numbers must be read from the original.
    /// </summary>
    public static T Varying<T>(this T model, IEnumerable<(string Name, Tensor Value)> parameters)
        where T : Model
    {
        var copy = (T)((Model)model with { });
        foreach ((string name, Tensor value) in parameters) model.Find(name, name).Property.SetValue(copy, value);
        return copy;
    }

    /// <summary>The parameter that a user named at some origin.</summary>
    public static (PropertyInfo Property, ParameterAttribute Parameter) Find(
        this Model model, string name, string origin)
    {
        var declared = Declared(model).ToDictionary(x => x.Parameter.Name);
        return declared.TryGetValue(name, out var found)
            ? found
            : throw new InputException($"{origin}: {model.Name} has no parameter {Excerpt.Quote(name)}."
                + $"{Spelling.Suggestion(name, declared.Keys)} Its parameters are {string.Join(", ", declared.Keys)}.");
    }

    /// <summary>The parameters that can vary within one solution.</summary>
    public static string[] Variable(this Model model) =>
        [.. Declared(model).Where(x => x.Property.PropertyType == typeof(Tensor)).Select(x => x.Parameter.Name)];

    /// <summary>A parameter that a user wants to vary, which only one declared as a Tensor can.</summary>
    public static ParameterAttribute FindVariable(this Model model, string name, string origin)
    {
        (PropertyInfo property, ParameterAttribute parameter) = model.Find(name, origin);
        if (property.PropertyType == typeof(Tensor)) return parameter;
        string[] variable = model.Variable();
        throw new InputException(
            $"{origin}: {name} ({parameter.Meaning}) cannot vary within one solution of {model.Name}. "
            + (variable.Length == 0 ? "None of its parameters can." : $"These can: {string.Join(", ", variable)}."));
    }

    public static IReadOnlyDictionary<string, Numbers> Values(this Model model) => Declared(model).ToDictionary(
        x => x.Parameter.Name, x => x.Property.GetValue(model) switch
        {
            Tensor number => new Numbers(number.Number),
            double[] array => new Numbers(array, isArray: array.Length > 1),
            var other => new Numbers(Convert.ToDouble(other, CultureInfo.InvariantCulture)),
        });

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
        foreach (double entry in setting.Values.Where(entry => !parameter.Allows(entry)).Take(1))
            throw new InputException($"{subject} is {entry}, but its range is {parameter.Range}.");
        if (type == typeof(double[])) return setting.Values;
        if (setting.Values is not [double value])
            throw new InputException($"{subject} is one number, not an array.");
        if (type == typeof(bool) && value is not (0 or 1))
            throw new InputException($"{subject} must be 0 or 1, not {value}.");
        if (type == typeof(int) && !double.IsInteger(value))
            throw new InputException($"{subject} must be a whole number, not {value}.");
        return type == typeof(Tensor) ? (Tensor)value : Convert.ChangeType(value, type, CultureInfo.InvariantCulture);
    }
}
