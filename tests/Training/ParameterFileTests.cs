using Ergodic.Runtime;
using Ergodic.Training;

namespace Ergodic.Tests;

public sealed class ParameterFileTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private IReadOnlyList<Setting> Read(string text) => ParameterFile.Read(scratch.Write("params.toml", text));

    private string Refusal(string text) => Assert.Throws<InputException>(() => Read(text)).Message;

    [Fact]
    public void Read_NumbersArraysAndMatrices()
    {
        var settings = Read(
            "# Calibration\r\nrho = \u22120.03 # a year\r\n\r\n\"J\" = 1_000\ntipping = true\n"
            + "m = [[1, 2],\n [3, 4.5],]");
        Assert.Equal(["rho", "J", "tipping", "m"], settings.Select(setting => setting.Name));
        Assert.Equal([[-0.03], [1000], [1], [1, 2, 3, 4.5]], settings.Select(setting => setting.Values));
        Assert.Equal([false, false, false, true], settings.Select(setting => setting.IsArray));
        Assert.Equal($"{scratch["params.toml"]}, line 4", settings[1].Origin);
    }

    [Fact]
    public void Read_OnlyComments() => Assert.Empty(Read("# rho = 0.03\n"));

    [Theory]
    [InlineData("[model]\nrho = 1", "line 2: [model] starts a table")]
    [InlineData("# note\nmodel.rho = 1", "line 3: the dot in 'model.rho' makes a table")]
    [InlineData("rho = { a = 1 }", "line 2: rho has the table '{ a = 1 }'")]
    [InlineData("rho = \"0.03\"", "line 2: rho has the text '0.03'. Write a number, without quotes.")]
    [InlineData("T = 2024-01-02", "line 2: T has the date or time '2024-01-02'")]
    [InlineData("rho = nan # unknown", "line 2: rho has the value 'nan', which is not finite")]
    [InlineData("a = [1,\n-inf]", "line 3: a has the value '-inf'")]
    [InlineData("z = 2", "line 2: z is already set on line 1")]
    [InlineData("m = [[1, 2],\n[3]]", "line 3: m is ragged: '[3]'")]
    [InlineData("m = [1, [2]]", "line 2: m is ragged")]
    [InlineData("a = []", "line 2: a has an empty array")]
    public void Read_RefusesOtherValues(string text, string expected) =>
        Assert.StartsWith($"{scratch["params.toml"]}, {expected}", Refusal($"z = 1\n{text}\n"));

    [Theory]
    [InlineData("rho = 0,04", "Write decimals with a point")]
    [InlineData("rho = .04", "Put a digit on both sides")]
    [InlineData("ρ = 0.04", "spell Greek ones out")]
    [InlineData("alpha = 1/3", "no formulas")]
    [InlineData("rho: 0.04", "name = number")]
    [InlineData("rho =", "name = number")]
    [InlineData("a = [1, 2", "name = [1, 2]")]
    public void Read_SyntaxError(string line, string remedy)
    {
        string message = Refusal($"z = 1\n{line}\n");
        Assert.StartsWith($"{scratch["params.toml"]}, line 2", message);
        Assert.Contains($"'{line}' is not valid TOML", message);
        Assert.Contains(remedy, message);
    }

    [Fact]
    public void Read_EmptyFile() => Assert.Contains("is empty", Refusal("\n"));

    [Fact]
    public void Read_DeepNesting() => Assert.Contains("nested too deeply", Refusal($"a = {new string('[', 100_000)}"));

    [Fact]
    public void Read_OverTheLimit() => Assert.Contains("over 1 MB", Refusal(new string('#', 1_000_001)));
}
