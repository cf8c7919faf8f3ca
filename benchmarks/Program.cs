using Ergodic.Benchmarks;

return args switch
{
    ["reproduce", .. string[] filters] => Reproduction.Run(filters),
    ["bench", .. string[] names] => Bench.Run(names),
    _ => throw new ArgumentException("Use `make reproduce` or `make bench`."),
};
