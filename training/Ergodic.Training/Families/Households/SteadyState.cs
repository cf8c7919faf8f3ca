using Ergodic.Export;
using Ergodic.Runtime;
using TorchSharp;

namespace Ergodic.Training;

/// <summary>The stationary equilibrium without aggregate risk, found classically on the model's own grid and equations.</summary>
/// <param name="States">The masses, then each scalar state.</param>
/// <param name="Unknowns">Each unknown's table.</param>
internal sealed record SteadyState(double[][] States, double[][] Unknowns)
{
    /// <summary>It is a few hundred equations solved once, so it runs on the CPU whatever the device.</summary>
    public static SteadyState Solve(HouseholdModel model)
    {
        using var scope = torch.NewDisposeScope();
        Problem problem = new(model.WithoutRisk);
        double[] solution = problem.SolveJointly(problem.SolveAgents(problem.Guess()));
        double[][] parts = [.. problem.Parts.Select(part => solution[part])];
        return new(parts[model.Unknowns.Count..], parts[..model.Unknowns.Count]);
    }

    public static SteadyState Restore(HouseholdModel model, BinaryReader checkpoint) => new(
        [.. Enumerable.Range(0, 1 + model.Scalars.Count).Select(_ => checkpoint.ReadDoubles())],
        [.. model.Unknowns.Select(_ => checkpoint.ReadDoubles())]);

    public void Save(BinaryWriter checkpoint)
    {
        foreach (double[] values in States.Concat(Unknowns)) checkpoint.WriteDoubles(values);
    }

    /// <summary>All the equations as functions of one vector: each unknown's table, the masses, then the scalar states.</summary>
    private sealed class Problem
    {
        private const double Tolerance = 1e-10, LongestStep = 1e6;

        private readonly HouseholdModel model;
        private readonly Tensor all;
        private readonly Economy at;
        private readonly Equilibrium equilibrium;

        public Problem(HouseholdModel model)
        {
            this.model = model;
            int[] shape = [model.Agents.Types, model.Agents.Grid.Count];
            int size = shape[0] * shape[1], tables = model.Unknowns.Count + 1;
            all = Tensor.Input("all", tables * size + model.Scalars.Count);
            Parts = [.. Enumerable.Range(0, tables).Select(i => (i * size)..((i + 1) * size)),
                .. Enumerable.Range(tables * size, model.Scalars.Count).Select(i => i..(i + 1))];
            Tensor[] parts = [.. Parts.Select((part, i) => all.Slice(0, part).Reshape(i < tables ? shape : []))];
            at = new(model, parts[(tables - 1)..], new((i, _) => parts[i]));
            equilibrium = model.Equations(at);
            Mistakes.RequireOneEach(equilibrium.Equations.Count, model.Unknowns.Select(unknown => unknown.Name), "equation");
        }

        public Range[] Parts { get; }

        public double[] Guess()
        {
            Guess guess = model.Guess(at.State);
            Mistakes.RequireOneEach(guess.Unknowns.Length, model.Unknowns.Select(unknown => unknown.Name), "guess");
            Mistakes.RequireOneEach(guess.States.Length, ["the masses", .. model.Scalars.Select(scalar => scalar.Name)], "guess");
            using TorchProgram program = new([all], [Flat([.. guess.Unknowns, .. guess.States])], Backend.Host);
            using TorchProgram residuals = new([all], model.Unknowns.Zip(equilibrium.Equations, (x, equation) =>
                Mistakes.Fitted(equation.Residual, at.Shape, $"residual of {x.Name}")), Backend.Host);
            torch.Tensor first = program.Run(torch.zeros(1, all.Size, torch.ScalarType.Float64))[0];
            Mistakes.RequireFinite(model.Unknowns.Zip(
                residuals.Run(first), (x, values) => ($"residual of {x.Name}", SolverContext.Download(values).AsEnumerable())));
            return SolverContext.Download(first);
        }

        /// <summary>The agents' problem at the guessed distribution, by implicit steps backward in time that grow.</summary>
        public double[] SolveAgents(double[] z)
        {
            using TorchProgram systems = new(
                [all], model.Unknowns.Zip(equilibrium.Equations, (x, y) => Linearisation.System(at, x, y)), Backend.Host);
            BackwardSweep sweep = new(at.Shape[0], at.Shape[1]);
            var change = new double[at.Masses.Size];
            for (int step = 0; step < 120; step++)
            {
                using var scope = torch.NewDisposeScope();
                foreach ((int i, torch.Tensor system) in systems.Run(torch.tensor(z).unsqueeze(0)).Index())
                {
                    sweep.Step(SolverContext.Download(system), rate: 1 / Math.Min(0.02 * Math.Pow(1.1, step), 20), carry: 0, change);
                    if (!Array.TrueForAll(change, double.IsFinite))
                        throw Failure($"the equation for {model.Unknowns[i].Name} is NaN");
                    for (int k = 0; k < change.Length; k++) z[Parts[i].Start.Value + k] += change[k];
                }
            }
            return z;
        }

        /// <summary>
        /// Everything at once, by implicit steps in time that grow until they are Newton's. Saving is so sensitive to the
        /// interest rate that iterating between prices and the distribution would not converge.
        /// </summary>
        public double[] SolveJointly(double[] start)
        {
            Tensor calm = Tensor.Vector([.. model.AllShocks.Select(shock => shock.Kind == ShockKind.Jump ? 1.0 : 0)]);
            Tensor[] next = equilibrium.Motion.Next(calm, model.Step).States;
            Tensor rates = Flat(
                [.. equilibrium.Equations.Select(x => x.Residual), .. next.Zip(at.States, (x, y) => (x - y) / model.Step)]);
            Tensor dynamic = Flat([.. equilibrium.Equations.Select(x => x.Dynamic), .. at.States.Select(_ => (Tensor)1)]);
            Tensor direction = Tensor.Input("direction", all.Size);
            using TorchProgram values = new([all], [rates, dynamic], Backend.Host);

            using TorchProgram jacobian = new([direction, all], [rates.Derivative(all, direction)], Backend.Host);
            torch.Tensor z = torch.tensor(start).unsqueeze(0), directions = torch.eye(all.Size, dtype: torch.ScalarType.Float64);
            double time = 1;
            for (int attempt = 0; attempt < 100; attempt++)
            {
                using var scope = torch.NewDisposeScope();
                torch.Tensor[] now = values.Run(z);
                if ((now[0] / (1 + z.abs())).abs().max().ToDouble() < Tolerance) return Normalised(SolverContext.Download(z));
                torch.Tensor slopes = jacobian.Run(directions, z.expand(all.Size, all.Size))[0].t();
                torch.Tensor change = torch.linalg.solve_ex(torch.diag(now[1][0] / time) - slopes, now[0][0]).Item1;
                double size = (change.abs() / (1 + z[0].abs())).max().ToDouble();
                if (!(size < 0.1))
                {
                    time /= 5;
                    continue;
                }
                z.add_(change);
                time = Math.Min(time * (size < 0.01 ? 10 : 2), LongestStep);
            }
            throw Failure("the distribution does not settle");
        }

        // The longest steps let rounding into the total mass.
        private double[] Normalised(double[] z)
        {
            Span<double> masses = z.AsSpan(Parts[model.Unknowns.Count]);
            double total = masses.ToArray().Sum();
            foreach (ref double mass in masses) mass /= total;
            return z;
        }

        private Tensor Flat(Tensor[] parts) => Tensor.Concat(
            0, [.. parts.Select((part, i) =>
                i <= model.Unknowns.Count ? part.Broadcast(at.Shape).Reshape(at.Masses.Size) : part.Reshape(1))]);

        private static SolutionException Failure(string sign) =>
            new($"No steady state was found: {sign}. There may be none; try parameters nearer the defaults.");
    }
}
