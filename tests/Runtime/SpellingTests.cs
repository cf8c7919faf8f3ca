using Ergodic.Runtime;

namespace Ergodic.Tests;

public sealed class SpellingTests
{
    private static readonly string[] Known = ["x", "K", "rho", "rho_hat", "sigma", "employed"];

    [Theory]
    [InlineData("roh", "rho")]
    [InlineData("k", "K")]
    [InlineData("rhohat", "rho_hat")]
    [InlineData("Employd", "employed")]
    [InlineData("y", null)]
    [InlineData("wealth", null)]
    [InlineData("", null)]
    public void Nearest_FindsOnlyNearNames(string typed, string? expected) =>
        Assert.Equal(expected, Spelling.Nearest(typed, Known));

    [Fact]
    public void Suggestion_IsASentenceOrNothing()
    {
        Assert.Equal(" Did you mean 'rho'?", Spelling.Suggestion("roh", Known));
        Assert.Equal("", Spelling.Suggestion("wealth", Known));
    }
}
