using System.Reflection;
using System.Runtime.CompilerServices;
using Ergodic.Export;
using Ergodic.Runtime;
using Tomlyn.Syntax;

namespace Ergodic.Training;

/// <summary>
/// The file of --recipe: TOML whose names are the properties of a family's recipe, in any letter case and with or
/// without underscores. A table sets the properties of a part, as [paths] does.
/// </summary>
internal sealed class RecipeFile
{
    private static readonly Dictionary<string, Func<Tensor, Tensor>> Activations = new()
    {
        ["tanh"] = Tensor.Tanh,
        ["sin"] = Tensor.Sin,
        ["silu"] = Tensor.Silu,
        ["sigmoid"] = Tensor.Sigmoid,
        ["relu"] = x => Tensor.Max(x, 0),
    };

    // The fields that may be zero, which leaves out a stage or a term. All other numbers must be positive.
    private static readonly string[] MayBeZero =
    [
        "BackwardSteps", "NewtonSteps", "AdamIterations", "SoftIterations", "ExactIterations", "JointUpdates",
        "Polish", "Enough", "Goal",
    ];

    private readonly List<Entry> entries = [];

    public RecipeFile(string path)
    {
        DocumentSyntax document = TomlFile.Read(path, "Write name = number, as in rate = 0.002 or hidden = [32, 32].");
        Add([], document.KeyValues);
        foreach (TableSyntaxBase table in document.Tables)
        {
            string[] name = TomlFile.Parts(table.Name!);
            if (table.Items.ChildrenCount == 0 && name is ["malliavin"])
                throw new InputException($"{path}: [malliavin] sets nothing. To ask for it, add a line: shock = 1.");
            Add(name, table.Items);
        }

        void Add(string[] table, IEnumerable<KeyValueSyntax> pairs)
        {
            foreach (KeyValueSyntax pair in pairs)
            {
                string origin = $"{path}, line {pair.Key!.Span.Start.Line + 1}";
                Entry entry = new([.. table, .. TomlFile.Parts(pair.Key)], pair.Value!, origin);
                if (entries.Exists(earlier => Plain(earlier.Name) == Plain(entry.Name)))
                    throw new InputException($"{origin}: {entry.Name} is set twice. Keep one of the two.");
                entries.Add(entry);
            }
        }
    }

    /// <summary>A copy of a recipe with the file's values.</summary>
    public T ApplyTo<T>(T recipe)
        where T : class => (T)entries.Aggregate((object)recipe, (edited, entry) => With(edited, entry.Path, entry));

    /// <summary>The settings without their layout, for a checkpoint to compare.</summary>
    public override string ToString() =>
        string.Join(" ", entries.Select(entry => $"{Plain(entry.Name)}={entry.Text}").Order(StringComparer.Ordinal));

    private static string Plain(string name) => name.Replace("_", "").Replace("-", "").ToLowerInvariant();

    private static string SnakeCase(string name) => string.Concat(name.Select((letter, i) =>
        char.IsUpper(letter) && i > 0 ? $"_{letter}" : $"{letter}")).ToLowerInvariant();

    private static bool IsPart(Type type) => type.GetMethod("<Clone>$") is not null;

    private static bool CanSet(PropertyInfo property) =>
        property.CanWrite && !property.IsDefined(typeof(System.ComponentModel.EditorBrowsableAttribute))
        && (property.PropertyType == typeof(Func<Tensor, Tensor>)
            || !property.PropertyType.IsSubclassOf(typeof(Delegate)));

    private static object With(object record, string[] path, Entry entry)
    {
        PropertyInfo[] fields = [.. record.GetType().GetProperties().Where(CanSet)];
        string[] names = [.. fields.Select(field => SnakeCase(field.Name))];
        PropertyInfo field = fields.FirstOrDefault(x => Plain(x.Name) == Plain(path[0])) ?? throw new InputException(
            $"{entry.Origin}: this model's recipe has no {Excerpt.Quote(path[0])}."
            + $"{Spelling.Suggestion(path[0], names)} It has {string.Join(", ", names)}.");
        if (IsPart(field.PropertyType) != path.Length > 1)
        {
            throw new InputException(path.Length > 1
                ? $"{entry.Origin}: {path[0]} is one value, not a table."
                : $"{entry.Origin}: {path[0]} has several fields. Set them under a line [{path[0]}].");
        }

        object value = path.Length > 1
            ? With(field.GetValue(record) ?? WithDefaults(field.PropertyType), path[1..], entry)
            : Value(field, entry);
        object copy = record.GetType().GetMethod("<Clone>$")!.Invoke(record, null)!;
        field.SetValue(copy, value);
        return copy;
    }

    private static object WithDefaults(Type part)
    {
        ConstructorInfo constructor = part.GetConstructors().Single();
        return constructor.Invoke([.. constructor.GetParameters().Select(parameter => parameter.DefaultValue)]);
    }

    private static object Value(PropertyInfo field, Entry entry)
    {
        Type type = Nullable.GetUnderlyingType(field.PropertyType) ?? field.PropertyType;
        if (type == typeof(Func<Tensor, Tensor>))
        {
            return Activations.GetValueOrDefault(entry.Text) ?? throw entry.Refusal(
                $"one of {string.Join(", ", Activations.Keys.Select(name => $"\"{name}\""))}");
        }

        double[] numbers = entry.Numbers;
        if (type == typeof(double[])) return numbers;
        if (type == typeof(int[])) return Array.ConvertAll(numbers, number => (int)Number(typeof(int), number));
        if (type.IsAssignableTo(typeof(ITuple)))
        {
            Type[] parts = type.GenericTypeArguments;
            if (numbers.Length != parts.Length) throw entry.Refusal($"an array of {parts.Length} numbers");
            return Activator.CreateInstance(type, [.. parts.Zip(numbers, Number)])!;
        }
        return numbers is [double only] ? Number(type, only) : throw entry.Refusal("one number");

        object Number(Type kind, double number)
        {
            if (kind == typeof(bool)) return number is 0 or 1 ? number == 1 : throw entry.Refusal("true or false");
            bool mayBeZero = MayBeZero.Contains(field.Name);
            if (number < 0 || (number == 0 && !mayBeZero)) throw entry.Refusal(mayBeZero ? "0 or more" : "above 0");
            if (kind == typeof(double)) return number;
            return double.IsInteger(number) && number <= int.MaxValue ? (int)number : throw entry.Refusal("whole");
        }
    }

    private sealed record Entry(string[] Path, ValueSyntax Value, string Origin)
    {
        public string Name => string.Join('.', Path);

        public double[] Numbers => Value is ArraySyntax { Items.ChildrenCount: 0 }
            ? []
            : TomlValues.Flatten(Value, Name, _ => Origin);

        public string Text => Value is StringValueSyntax text ? text.Value ?? "" : string.Join(',', Numbers);

        public InputException Refusal(string wanted) => new($"{Origin}: {Name} must be {wanted}, not {Text}.");
    }
}
