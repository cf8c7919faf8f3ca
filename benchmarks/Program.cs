using Ergodic.Benchmarks;

return args switch
{
    ["reproduce", .. string[] filters] => Reproduction.Run(filters),
    ["bench"] => SimulationBench.Run(),
    _ => throw new ArgumentException("Use `make reproduce` or `make bench`."),
};
