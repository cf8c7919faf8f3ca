// A model whose outputs use every operator, and each pattern that some ONNX Runtime fuses. See runtimes.sh.
#:package Ergodic@0.2.0
#:property PublishAot=false

return new EveryOperator().Train(args);

sealed record EveryOperator : FbsdeModel
{
    static readonly State X = new("x", "", "a state", Low: 0.5, High: 1.5, Default: 1.1);
    static readonly Backward Y = new("y", "", "its discounted sum", Guess: 1, Scale: 1, ExposureScale: 0.1);

    public override IReadOnlyList<State> States => [X];

    public override IReadOnlyList<Backward> Unknowns => [Y];

    public override Dynamics Equations(Point at)
    {
        Tensor x = at[X], row = x * Vector(1, -2, 3), table = Stack(row, Sin(row));
        Tensor weights = Matrix(3, 3, (i, j) => i - 0.3 * j), centred = row - row.Sum() / 3;
        Tensor[] outputs =
        [
            Cos(row.MatMul(weights)).MatMul(weights),
            Cos(row) + Tanh(row) + Floor(row) + Abs(row) + Min(row, 1) + Max(row, 0) + Clip(row, -1, 2) + Pow(x, row),
            Softplus(row) + Asinh(row) + Log(x) + Sqrt(x) + Where(row < 0, -row, 1 / row),
            Silu(row) + row * Sigmoid(1.702 * row),
            0.5 * row * (1 + Tanh(0.7978845608028654 * (row + 0.044715 * Pow(row, 3)))),
            centred / Sqrt(Square(centred).Sum() / 3 + 1e-5) + Exp(row - row.Largest()) / Exp(row).Sum(),
            Tanh(row.MatMul(weights) + Vector(1, 2, 3)) + Max(row.MatMul(weights.Transpose()) + Vector(3, 2, 1), 0),
            (0.1 * table).MatMul(weights) / 0.7,
            (row * Vector(2)).MatMul(weights * weights) * weights.Sum(),
            table.Transpose().MatMul(table) + Exp(table.Transpose()).MatMul(-table),
            table.Take(Floor(table) + 1) + table.Scatter(Floor(table) + 1, 3) + Vector(3, 5, 7).Interpolate(table),
            (Identity(2) * 6 + table.Slice(1, 1..)).Solve(table) + row.RunningSums(),
        ];
        return new([new(Drift: 1 - x, Volatility: 0.1)], [new(x - at[Y], ErrorUnit: 1, "error in y", Limit: 1e-4)])
        {
            Value = [.. outputs.Select((output, i) => new Port($"output{i}", output, "", "some operators"))],
        };
    }
}
