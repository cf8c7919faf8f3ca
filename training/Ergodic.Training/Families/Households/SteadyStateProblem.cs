using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>
/// The equations of a steady state, as functions of one vector z: each unknown's table, the masses, then the scalar
/// states. They are solved by pseudo-transient continuation (Kelley and Keyes 1998): implicit steps in time, which grow
/// until they are Newton's. Saving is so sensitive to prices that iterating between the two would not converge.
/// </summary>
internal sealed class SteadyStateProblem
{
    private const double Tolerance = 1e-10;

    // The agents' steps, in years, grow geometrically from the first to the longest.
    private const int AgentSteps = 120;
    private const double FirstAgentStep = 0.02, AgentStepGrowth = 1.1, LongestAgentStep = 20;

    // A joint step is refused if it changes some entry by this share, and the next is much longer if by less than that.
    private const int MostJointSteps = 100;
    private const double LargeChange = 0.1, SmallChange = 0.01, LongestJointStep = 1e6;

    private readonly HouseholdModel model;
    private readonly Tensor z;
    private readonly Economy at;
    private readonly Equilibrium equilibrium;

    public SteadyStateProblem(HouseholdModel model)
    {
        this.model = model;
        int[] shape = [model.Agents.Types, model.Agents.Grid.Count];
        int size = shape[0] * shape[1];
        int tables = model.Unknowns.Count + 1;
        z = Tensor.Input("z", tables * size + model.Scalars.Count);
        Parts =
        [
            .. Enumerable.Range(0, tables).Select(table => (table * size)..((table + 1) * size)),
            .. Enumerable.Range(tables * size, model.Scalars.Count).Select(scalar => scalar..(scalar + 1)),
        ];
        Tensor[] parts = [.. Parts.Select((part, i) => z.Slice(0, part).Reshape(i < tables ? shape : []))];
        Named<Tensor> unknowns = model.Unknowns.Read(parts[..model.Unknowns.Count]);
        at = new(model, parts[model.Unknowns.Count..], new((unknown, _) => unknowns[unknown]));
        equilibrium = Equilibrium.Of(at);
    }

    /// <summary>Where in z each table and scalar state lies.</summary>
    public Range[] Parts { get; }

    private IEnumerable<Equation> Equations => model.Unknowns.Select(unknown => equilibrium[unknown]);

    /// <summary>The model's guess of z, at which each residual must be a number.</summary>
    public double[] Guess()
    {
        Guess guess = model.Guess(at.State).Checked(model);
        Tensor guessed = Flat([
            .. model.Unknowns.Select(unknown => guess[unknown]), guess.Masses,
            .. model.Scalars.Select(scalar => guess[scalar])]);
        using TorchProgram evaluateGuess = new([z], [guessed], Backend.Host);
        torch.Tensor start = evaluateGuess.Run(torch.zeros(1, z.Size, torch.ScalarType.Float64))[0];

        Tensor Residual(Unknown unknown) =>
            Mistakes.Fitted(equilibrium[unknown].Residual, at.Shape, $"residual of {unknown.Name}");
        using TorchProgram residuals = new([z], model.Unknowns.Select(Residual), Backend.Host);
        foreach ((Unknown unknown, torch.Tensor values) in model.Unknowns.Zip(residuals.Run(start)))
            Mistakes.RequireFinite($"residual of {unknown.Name}", SolverContext.Download(values));
        return SolverContext.Download(start);
    }

    /// <summary>Solves the agents' problem at the guessed distribution, in place.</summary>
    public double[] SolveAgents(double[] values)
    {
        IEnumerable<Tensor> linearised = model.Unknowns.Select(x => Linearisation.System(at, x, equilibrium[x]));
        using TorchProgram systems = new([z], linearised, Backend.Host);
        BackwardSweep sweep = new(model.Agents.Types, model.Agents.Grid.Count);
        var change = new double[at.Masses.Size];
        for (int step = 0; step < AgentSteps; step++)
        {
            using var scope = torch.NewDisposeScope();
            double length = Math.Min(FirstAgentStep * Math.Pow(AgentStepGrowth, step), LongestAgentStep);
            foreach ((int i, torch.Tensor system) in systems.Run(torch.tensor(values).unsqueeze(0)).Index())
            {
                sweep.Step(SolverContext.Download(system), rate: 1 / length, carry: 0, change);
                if (!Array.TrueForAll(change, double.IsFinite))
                    throw Failure($"the equation for {model.Unknowns[i].Name} is NaN");
                Span<double> table = values.AsSpan(Parts[i]);
                for (int k = 0; k < change.Length; k++) table[k] += change[k];
            }
        }
        return values;
    }

    /// <summary>Solves all the equations at once. A step solves (dynamic / length - Jacobian) change = rates.</summary>
    public double[] SolveJointly(double[] start)
    {
        (Tensor rates, Tensor isDynamic) = Rates();
        Tensor direction = Tensor.Input("direction", z.Size);
        using TorchProgram evaluate = new([z], [rates, isDynamic], Backend.Host);
        using TorchProgram differentiate = new([direction, z], [rates.Derivative(z, direction)], Backend.Host);

        torch.Tensor point = torch.tensor(start).unsqueeze(0);
        torch.Tensor directions = torch.eye(z.Size, dtype: torch.ScalarType.Float64);
        double length = 1;
        for (int step = 0; step < MostJointSteps; step++)
        {
            using var scope = torch.NewDisposeScope();
            torch.Tensor[] outputs = evaluate.Run(point);
            (torch.Tensor rate, torch.Tensor dynamic) = (outputs[0][0], outputs[1][0]);
            double Relative(torch.Tensor values) => (values.abs() / (1 + point[0].abs())).max().ToDouble();
            if (Relative(rate) < Tolerance) return Normalised(SolverContext.Download(point));

            torch.Tensor jacobian = differentiate.Run(directions, point.expand(z.Size, z.Size))[0].t();
            torch.Tensor change = torch.linalg.solve_ex(torch.diag(dynamic / length) - jacobian, rate).Item1;
            double size = Relative(change);
            if (!(size < LargeChange))
            {
                length /= 5;
                continue;
            }
            point.add_(change);
            length = Math.Min(length * (size < SmallChange ? 10 : 2), LongestJointStep);
        }
        throw Failure("the distribution does not settle");
    }

    private static SolutionException Failure(string sign) =>
        new($"No steady state was found: {sign}. There may be none; try parameters nearer the defaults.");

    // The residuals and the states' rates of change, and a mask that is 0 where a boundary condition holds instead.
    private (Tensor Rates, Tensor IsDynamic) Rates()
    {
        Tensor noShocks = Tensor.Vector([.. model.AllShocks.Select(shock => shock.Kind == ShockKind.Jump ? 1.0 : 0)]);
        Tensor[] next = equilibrium.Motion.Next(noShocks, model.Step).States;
        IEnumerable<Tensor> drifts = next.Zip(at.States, (later, now) => (later - now) / model.Step);
        return (
            Flat([.. Equations.Select(equation => equation.Residual), .. drifts]),
            Flat([.. Equations.Select(equation => equation.Dynamic), .. at.States.Select(_ => (Tensor)1)]));
    }

    // The longest steps let rounding into the total mass.
    private double[] Normalised(double[] values)
    {
        Span<double> masses = values.AsSpan(Parts[model.Unknowns.Count]);
        double total = masses.ToArray().Sum();
        foreach (ref double mass in masses) mass /= total;
        return values;
    }

    // Tables and then scalars, laid out as z is.
    private Tensor Flat(Tensor[] parts)
    {
        Tensor Entries(Tensor part, int position) =>
            position <= model.Unknowns.Count ? part.Broadcast(at.Shape).Reshape(at.Masses.Size) : part.Reshape(1);
        return Tensor.Concat(0, [.. parts.Select(Entries)]);
    }
}
