using Ergodic.Benchmarks;

return args switch
{
    ["reproduce", .. string[] filters] => Reproduction.Run(filters),
    ["bench"] => SimulationBench.Run(),
    ["bench", "training"] => TrainingBench.Run() ? 0 : 1,
    _ => throw new ArgumentException("Use `make reproduce` or `make bench`."),
};
