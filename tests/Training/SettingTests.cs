using Ergodic.Runtime;
using Ergodic.Training;

namespace Ergodic.Tests;

public sealed class SettingTests
{
    [Theory]
    [InlineData("a=0.03", false, new[] { 0.03 })]
    [InlineData(" a = \u2212.5 ", false, new[] { -0.5 })]
    [InlineData("a=true", false, new[] { 1.0 })]
    [InlineData("a=[1]", true, new[] { 1.0 })]
    [InlineData("a=[[1,2], [3,4e-1]]", true, new[] { 1, 2, 3, 0.4 })]
    public void Parse_NumberOrArray(string text, bool isArray, double[] values)
    {
        var setting = Setting.Parse(text);
        Assert.Equal(("a", isArray, $"--set {text}"), (setting.Name, setting.IsArray, setting.Origin));
        Assert.Equal(values, setting.Values);
    }

    [Theory]
    [InlineData("rho", "Write NAME=VALUE")]
    [InlineData("rho=", "Write NAME=VALUE")]
    [InlineData("=1", "Write NAME=VALUE")]
    [InlineData("rho=0,04", "Write decimals with a point, as in rho=0.04, and an array in brackets")]
    [InlineData("rho=nan", "'nan' is not a finite number")]
    [InlineData("rho=4%", "'4%' is not a finite number")]
    [InlineData("a=[1,2", "is not an array of numbers")]
    [InlineData("a=[1,,2]", "is not an array of numbers")]
    [InlineData("a=[0,04]", "is not an array of numbers")]
    [InlineData("a=[]", "has an empty array")]
    public void Parse_Refuses(string text, string expected)
    {
        string message = Assert.Throws<InputException>(() => Setting.Parse(text)).Message;
        Assert.StartsWith($"--set {text}: ", message);
        Assert.Contains(expected, message);
    }
}
