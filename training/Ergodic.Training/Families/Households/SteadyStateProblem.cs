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

    // A step is refused at a relative change of LargeChange. Below SmallChange, the next is ten times as long.
    private const int MostJointSteps = 300, StepsOnOneJacobian = 5;
    private const double LargeChange = 0.1, SmallChange = 0.01, LongestJointStep = 1e6, JacobianReach = 3e-3;

    // Newton's method can cycle at kinks, such as a flux limiter has. After signs of that, a step that raises the
    // residual shortens those that follow, and a looser tolerance is enough.
    private const int StepsBeforeCaution = 30;
    private const double NewtonLength = 1e3, CautiousTolerance = 1e-7;
    private const double ShortestCautiousStep = 0.2, LongestCautiousStep = 5, CautiousGrowth = 1.15;

    private readonly HouseholdModel model;
    private readonly double step;
    private readonly Tensor z;
    private readonly Economy at;
    private readonly Equilibrium equilibrium;

    public SteadyStateProblem(HouseholdModel model, double step)
    {
        (this.model, this.step) = (model, step);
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

    public Equilibrium Equilibrium => equilibrium;

    public Market? Market => Market.Of(at, equilibrium);

    // Where in z each table and scalar state lies.
    private Range[] Parts { get; }

    private IEnumerable<Equation> Equations => model.Unknowns.Select(unknown => equilibrium[unknown]);

    /// <summary>The model's guess, at which each residual must be a number.</summary>
    public SteadyState Guess()
    {
        using var scope = torch.NewDisposeScope();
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
        return Split(SolverContext.Download(start));
    }

    public SteadyState Solve(SteadyState guess)
    {
        using var scope = torch.NewDisposeScope();
        double[] start = SolveAgents(Joined(guess));
        return Split(SolveJointly(Market is { } market ? Bracket(market, start) : start));
    }

    /// <summary>From a solution on another grid, which solving for the agents alone would usually spoil.</summary>
    public SteadyState Correct(SteadyState near)
    {
        using var scope = torch.NewDisposeScope();
        try
        {
            return Split(SolveJointly(Joined(near)));
        }
        catch (SolutionException)
        {
            return Solve(near);
        }
    }

    /// <summary>The policies that are tables, at a solution.</summary>
    public (string Name, double[] Table)[] Policies(SteadyState solution)
    {
        using var scope = torch.NewDisposeScope();
        Output[] policies = [.. equilibrium.Policy.Where(output => output.IsTable)];
        using TorchProgram program = new([z], policies.Select(x => x.Value.Broadcast(at.Shape)), Backend.Host);
        torch.Tensor[] tables = program.Run(torch.tensor(Joined(solution)).unsqueeze(0));
        return [.. policies.Zip(tables, (policy, table) => (policy.Name, SolverContext.Download(table)))];
    }

    private static double[] Joined(SteadyState parts) => [.. parts.Unknowns.Concat(parts.States).SelectMany(x => x)];

    private SteadyState Split(double[] values)
    {
        double[][] parts = [.. Parts.Select(part => values[part])];
        return new(parts[model.Unknowns.Count..], parts[..model.Unknowns.Count]);
    }

    // Solves the agents' problem at the guessed distribution and prices, in place.
    private double[] SolveAgents(double[] values)
    {
        IEnumerable<Tensor> linearised =
            model.Unknowns.Select(x => Linearisation.System(at, x, equilibrium[x], isSafeguarded: true));
        using TorchProgram systems = new([z], linearised, Backend.Host);
        BackwardSweep sweep = new(model.Agents.Types, model.Agents.Grid.Count);
        var change = new double[at.Masses.Size];
        string? price = Market?.Price.Name;
        for (int n = 0; n < AgentSteps; n++)
        {
            using var scope = torch.NewDisposeScope();
            double length = Math.Min(FirstAgentStep * Math.Pow(AgentStepGrowth, n), LongestAgentStep);
            foreach ((int i, torch.Tensor system) in systems.Run(torch.tensor(values).unsqueeze(0)).Index())
            {
                if (model.Unknowns[i].Name == price) continue;
                sweep.Step(SolverContext.Download(system), rate: 1 / length, carry: 0, change);
                if (!Array.TrueForAll(change, double.IsFinite))
                {
                    throw Failure(
                        $"the equation for {model.Unknowns[i].Name} stops being a number on the way from its "
                        + $"guess. Give a Guess of {model.Unknowns[i].Name} with the right slope, and of masses with "
                        + "about the right mean");
                }

                // A far guess can ask for a leap that its linearisation does not warrant.
                double size = change.Max(Math.Abs) / (1 + values[Parts[i]].Max(Math.Abs));
                if (size > LargeChange) change = Array.ConvertAll(change, entry => entry * LargeChange / size);
                Span<double> table = values.AsSpan(Parts[i]);
                for (int k = 0; k < change.Length; k++) table[k] += change[k];
            }
        }
        return values;
    }

    // A price that chases a stock's excess demand overshoots, and may never settle. So it is first bracketed, and
    // bisected, over steady states in which it is held fixed.
    private double[] Bracket(Market market, double[] values)
    {
        const int MostTrials = 24, Bisections = 6;
        const double StrideGrowth = 1.3;

        Range entries = model.Unknowns.Zip(Parts).Single(x => x.First.Name == market.Price.Name).Second;
        using TorchProgram excessDemand = new([z], [market.ExcessDemand], Backend.Host);
        double price = values[entries.Start], stride = market.Price.Scale / 2;
        (double? tooLow, double? tooHigh, int bisections) = (null, null, 0);
        for (int trial = 0; trial < MostTrials && bisections < Bisections; trial++)
        {
            values.AsSpan(entries).Fill(price);
            values = SolveJointly(SolveAgents(values), held: market.Price);
            if (excessDemand.Run(torch.tensor(values).unsqueeze(0))[0].ToDouble() > 0) tooLow = price;
            else tooHigh = price;

            if (tooLow is not null && tooHigh is not null) bisections++;
            price = (tooLow + tooHigh) / 2 ?? tooLow + stride ?? price - stride;
            stride *= StrideGrowth;
        }
        return values;
    }

    // Solves all the equations at once. A step solves (dynamic / length - Jacobian) change = rates.
    private double[] SolveJointly(double[] start, Unknown? held = null)
    {
        (Tensor rates, Tensor isDynamic) = Rates(held);
        Tensor direction = Tensor.Input("direction", z.Size);
        using TorchProgram evaluate = new([z], [rates, isDynamic], Backend.Host);
        using TorchProgram differentiate = new([direction, z], [rates.Derivative(z, direction)], Backend.Host);

        torch.Tensor point = torch.tensor(start).unsqueeze(0);
        torch.Tensor directions = torch.eye(z.Size, dtype: torch.ScalarType.Float64);
        torch.Tensor jacobian = torch.empty_like(directions);
        bool isCautious = false;
        double length = 1, longest = LongestJointStep;
        double movedSinceJacobian = double.PositiveInfinity, lastResidual = double.PositiveInfinity;
        for (int n = 0; n < MostJointSteps; n++)
        {
            using var scope = torch.NewDisposeScope();
            torch.Tensor[] outputs = evaluate.Run(point);
            (torch.Tensor rate, torch.Tensor dynamic) = (outputs[0][0], outputs[1][0]);
            double Relative(torch.Tensor values) => (values.abs() / (1 + point[0].abs())).max().ToDouble();
            double residual = Relative(rate);
            isCautious |= n >= StepsBeforeCaution || (length > NewtonLength && residual > lastResidual);
            if (residual < (isCautious ? CautiousTolerance : Tolerance))
                return Normalised(SolverContext.Download(point));
            if (isCautious && residual > lastResidual)
            {
                length = longest = Math.Clamp(length / 4, ShortestCautiousStep, LongestCautiousStep);
                movedSinceJacobian = double.PositiveInfinity;
            }
            lastResidual = residual;

            // The Jacobian is the costly part, and serves for as long as the point stays near.
            if (movedSinceJacobian > JacobianReach)
            {
                jacobian.copy_(differentiate.Run(directions, point.expand(z.Size, z.Size))[0].t());
                movedSinceJacobian = 0;
            }
            torch.Tensor change = torch.linalg.solve_ex(torch.diag(dynamic / length) - jacobian, rate).Item1;
            double size = Relative(change);
            if (!(size < LargeChange))
            {
                length /= 5;
                continue;
            }
            point.add_(change);
            movedSinceJacobian += size + JacobianReach / StepsOnOneJacobian;
            longest = Math.Min(longest * CautiousGrowth, LongestJointStep);
            length = Math.Min(length * (size < SmallChange ? 10 : 2), longest);
        }
        throw Failure(
            $"the distribution of {model.Agents.State.Name} does not settle. There may be none, as when agents save "
            + "without bound. If there is one, raise the grid's top if agents reach it, or give a Guess nearer to it");
    }

    private static SolutionException Failure(string sign) =>
        new($"No steady state was found: {sign}.");

    // The residuals and the states' rates of change, and a mask that is 0 where a boundary condition holds instead.
    private (Tensor Rates, Tensor IsDynamic) Rates(Unknown? held)
    {
        Tensor noShocks = Tensor.Vector([.. model.AllShocks.Select(shock => shock.Kind == ShockKind.Jump ? 1.0 : 0)]);
        Tensor[] next = equilibrium.Motion.Next(noShocks, step).States;
        IEnumerable<Tensor> drifts = next.Zip(at.States, (later, now) => (later - now) / step);
        IEnumerable<Tensor> residuals = model.Unknowns.Select(x => x.Name == held?.Name ? 0 : equilibrium[x].Residual);
        return (
            Flat([.. residuals, .. drifts]),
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
