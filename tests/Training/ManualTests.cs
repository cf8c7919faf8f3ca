using System.Text.RegularExpressions;

namespace Ergodic.Tests;

public sealed class ManualTests
{
    [Fact]
    public void WorkedExamples_QuoteTheStarters()
    {
        static string Squeezed(string code) => Regex.Replace(code, @"\s+", " ").Trim();
        string page = File.ReadAllText(Path.Combine(Repository.Root, "docs", "writing-a-model.md"));
        string[] starters = [.. Directory.GetFiles(Path.Combine(Repository.Root, "examples", "models"))
            .Select(path => Squeezed(File.ReadAllText(path)))];

        MatchCollection quotes = Regex.Matches(page, "```csharp(.*?)```", RegexOptions.Singleline);
        Assert.NotEmpty(quotes);
        Assert.All(quotes, quote => Assert.Contains(starters, code => code.Contains(Squeezed(quote.Groups[1].Value))));
    }
}
