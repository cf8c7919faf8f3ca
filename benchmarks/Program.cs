using Ergodic.Benchmarks;
using Ergodic.Tests;

return args switch
{
    ["reproduce"] => Reproduction.Run([]) | (Evidence.Run([]) ? 0 : 1),
    ["reproduce", "certified", .. string[] filters] => Evidence.Run(filters) ? 0 : 1,
    ["reproduce", .. string[] filters] => Reproduction.Run(filters),
    ["bench", .. string[] names] => Bench.Run(names),
    ["case", string name, .. string[] options] => Case.Named(name).Model.Train(options),
    _ => throw new ArgumentException("Use `make reproduce` or `make bench`."),
};
