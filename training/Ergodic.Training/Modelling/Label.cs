using Ergodic.Export;

namespace Ergodic.Training;

/// <summary>A variable as users meet it.</summary>
public sealed record Label(string Name, string Unit, string Description) : IVariable
{
    public Port With(Tensor value) => new(Name, value, Unit, Description);
}
