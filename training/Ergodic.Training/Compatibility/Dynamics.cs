using System.ComponentModel;

namespace Ergodic.Training;

// Equations as lists, in the order of the variables. The successor is new Dynamics { [state] = ..., [unknown] = ... }.
public sealed partial record Dynamics
{
    [EditorBrowsable(EditorBrowsableState.Never)]
    public Dynamics(IReadOnlyList<Forward> States, IReadOnlyList<Driver> Drivers) : this() =>
        (this.States, this.Drivers) = (States, Drivers);

    [EditorBrowsable(EditorBrowsableState.Never)]
    public IReadOnlyList<Forward> States
    {
        get => Motions.Values;
        init => Motions = Named<Forward>.InOrder(value);
    }

    [EditorBrowsable(EditorBrowsableState.Never)]
    public IReadOnlyList<Driver> Drivers
    {
        get => NamedDrivers.Values;
        init => NamedDrivers = Named<Driver>.InOrder(value);
    }

    [EditorBrowsable(EditorBrowsableState.Never)]
    public void Deconstruct(out IReadOnlyList<Forward> States, out IReadOnlyList<Driver> Drivers) =>
        (States, Drivers) = (this.States, this.Drivers);
}
