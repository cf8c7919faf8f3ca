using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>One parameter's range, and the value in it that a bundle uses unless told otherwise.</summary>
internal sealed record ParameterRange(string Name, double Low, double High, double Usual, string Meaning)
{
    public double Width => High - Low;

    public double Middle => At(0.5);

    /// <summary>Reads NAME=LOW:HIGH. The model's own value is the usual one, if it is in range.</summary>
    public static ParameterRange Parse(Model model, string text)
    {
        string origin = $"--range {text}";
        if (text.Split('=', StringSplitOptions.TrimEntries) is not [string name, string span]
            || span.Split(':', StringSplitOptions.TrimEntries) is not [string left, string right]
            || NumberText.Parse(left, '.') is not double low
            || NumberText.Parse(right, '.') is not double high)
        {
            throw new InputException($"{origin}: write it as NAME=LOW:HIGH, as in sigma=0.01:0.04.");
        }
        ParameterAttribute parameter = model.FindVariable(name, origin);
        if (!(low < high)) throw new InputException($"{origin}: the first number must be below the second.");
        if (!parameter.Allows(low) || !parameter.Allows(high))
            throw new InputException($"{origin}: {name} ({parameter.Meaning}) must keep to {parameter.Range}.");

        double own = model.Values()[name].Value;
        double usual = own >= low && own <= high ? own : (low + high) / 2;
        return new(name, low, high, usual, parameter.Meaning);
    }

    /// <summary>The value at some share of the way from the low end to the high.</summary>
    public double At(double share) => Low + Width * share;
}
