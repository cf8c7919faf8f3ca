using Ergodic.Examples;
using Ergodic.Runtime;
using Ergodic.Training;

namespace Ergodic.Tests;

/// <summary>--budget, --recipe, and what training does by itself when an attempt fails.</summary>
public sealed class BudgetTests : IDisposable
{
    private readonly Scratch scratch = new();
    private readonly List<string> notices = [];

    [Fact]
    public void Budget_ScalesTheRecipesRounds_AndIsNotExceeded()
    {
        RecipeFile recipe = new(scratch.Write("recipe.toml", "rounds = 2\nFitSteps = 5\npath_steps = 4\npaths = 8"));
        TrainingResult result = Trainer.Train(new Investment(), Options with { Recipe = recipe, Budget = 1.5 });
        Assert.False(result.Certificate.Certified);
        Assert.Equal(3, Solving.Log(result.Folder, "q_error").Length);
        Assert.Empty(notices);
    }

    [Theory]
    [InlineData("newton_step = 5", "line 1", "Did you mean 'newton_steps'?")]
    [InlineData("\nnewton_steps = 2.5", "line 2", "must be whole")]
    [InlineData("samples = 0", "line 1", "must be above 0")]
    [InlineData("activation = \"cubic\"", "line 1", "one of \"tanh\"")]
    [InlineData("paths = 4", "line 1", "under a line [paths]")]
    [InlineData("samples = 4\nSamples = 5", "line 2", "set twice")]
    public void Recipe_WithAMistake_IsRefusedByItsLine(string text, string line, string message)
    {
        string path = scratch.Write("recipe.toml", text);
        var refusal =
            Assert.Throws<InputException>(() => Trainer.Train(new LucasTree(), Options with { Recipe = new(path) }));
        Assert.Contains(line, refusal.Message);
        Assert.Contains(message, refusal.Message);
    }

    [Theory]
    [InlineData("--budget", "0")]
    [InlineData("--budget", "lots")]
    [InlineData("--recipe", "missing.toml")]
    public void BadOption_ExitsWith2(string option, string value)
    {
        Outcome outcome = Tool.Train("dividend", option, value, "--out", scratch["no"]);
        Assert.Equal(2, outcome.Exit);
        Assert.Contains(value, outcome.Errors);
    }

    [Fact]
    public void Training_ThatFallsShort_GoesOnWithMoreBudget_AndSaysSo()
    {
        TrainingResult result = Trainer.Train(new Hurried(), Options);
        Assert.Contains(notices, notice => notice.Contains("Training again with twice the budget"));
        Assert.True(result.Certificate.Certified, result.Certificate.Failures);
    }

    [Fact]
    public void Rounds_ThatDiverge_GoBack_AndReachTheClosedForm()
    {
        RecipeFile recipe = new(scratch.Write("recipe.toml", "rate = 30"));
        TrainingResult result =
            Trainer.Train(new Investment(), Options with { Preset = Preset.Quick, Recipe = recipe });
        Assert.Contains(notices, notice => notice.Contains("Going back"));
        Assert.True(result.Certificate.Checks.Single(check => check.Name == "closed_form").Passed);
    }

    public void Dispose() => scratch.Dispose();

    private TrainingOptions Options => new(scratch["bundle"]) { Notify = notices.Add };

    // Its certificate includes the closed form.
    private sealed record Hurried : FbsdeModel
    {
        private static readonly LucasTree Tree = new();

        public override IReadOnlyList<State> States => Tree.States;

        public override IReadOnlyList<Backward> Unknowns => Tree.Unknowns;

        public override Dynamics Equations(Point at) => Tree.Equations(at);

        public override FbsdeRecipe Recipe(Preset preset) =>
            base.Recipe(Preset.Quick) with { BackwardSteps = 0, NewtonSteps = 6 };
    }
}
