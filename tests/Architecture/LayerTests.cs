namespace Ergodic.Tests;

/// <summary>The folders of each library depend one way: a folder uses only itself and the layers below it.</summary>
public sealed class LayerTests
{
    // Each project's layers, from the lowest. The folders of one layer may not use each other.
    private static readonly Dictionary<string, string[][]> Projects = new()
    {
        ["runtime/Ergodic.Runtime"] =
        [
            ["Basics"],
            ["Files", "Randomness"],
            ["Folders"],
            ["Bundles"],
            ["Datasets", "Dynamics"],
            ["Evaluation", "Horizons", "Moments", "Panels"],
            ["Certification", "Series", "Simulation"],
            ["Data"],
            ["Estimation", "Responses"],
            ["Reports", "Shards"],
            ["Api"],
        ],
        ["export/Ergodic.Export"] =
        [
            ["Tensors"],
            ["Backends"],
            ["Bundles"],
        ],
        ["training/Ergodic.Training"] =
        [
            ["Modelling", "Terminal"],
            ["Parameters"],
            ["Solving"],
            ["Optimisers"],
            ["Distributions", "Networks"],
            ["Families/Control", "Families/Fbsde", "Families/Households", "Families/Pinn"],
            ["Compatibility/Checkpoints", "Papers"],
            ["Runs"],
            ["Api", "Compatibility"],
        ],
    };

    public static TheoryData<string> ProjectFolders => [.. Projects.Keys];

    [Theory]
    [MemberData(nameof(ProjectFolders))]
    public void Folders_UseOnlyLowerLayers(string project)
    {
        string root = Path.Combine(Repository.Root, project);
        Dictionary<string, string> sources = Directory.GetFiles(root, "*.cs", SearchOption.AllDirectories)
            .ToDictionary(path => Path.GetRelativePath(root, path).Replace('\\', '/'), File.ReadAllText);
        if (Projects[project].Any(layer => layer.Contains("Terminal")))
        {
            // The project compiles these as its own.
            foreach (string path in Directory.GetFiles(Path.Combine(Repository.Root, "runtime", "Terminal"), "*.cs"))
                sources[$"Terminal/{Path.GetFileName(path)}"] = File.ReadAllText(path);
        }

        string[] violations = new LayerCheck(Projects[project]).Violations(Path.GetFileName(project), sources);

        Assert.True(violations.Length == 0, string.Join('\n', violations));
    }

    [Fact]
    public void UseOfHigherLayer_IsFound_MemberByMember()
    {
        string[] violations = new LayerCheck([["Low"], ["High"]]).Violations("Example", new()
        {
            ["Low/Shared.cs"] = "partial class Shared { public int Lower; }",
            ["High/Shared.cs"] = "partial class Shared { public int Upper() => Lower; }",
            ["Low/User.cs"] = """
                class User
                {
                    int Allowed(Shared shared) => shared.Lower;
                    int Forbidden(Shared shared) => shared.Upper();
                }
                """,
        });

        Assert.Equal(["Low/User.cs:4: Low uses Shared.Upper() of High"], violations);
    }

    [Fact]
    public void UseOfSibling_IsFound_ByTheLongestFolderThatMatches()
    {
        string[] violations = new LayerCheck([["Kinds"], ["Kinds/A", "Kinds/B"], ["."]]).Violations("Example", new()
        {
            ["Kinds/Common.cs"] = "class Common { }",
            ["Kinds/A/Inner/First.cs"] = "class First : Common { }",
            ["Kinds/B/Second.cs"] = "class Second : First { }",
            ["Top.cs"] = "class Top : Second { }",
        });

        Assert.Equal(["Kinds/B/Second.cs:1: Kinds/B uses First of Kinds/A"], violations);
    }

    [Fact]
    public void FileInUnlistedFolder_IsFound()
    {
        string[] violations = new LayerCheck([["Low"], ["."]]).Violations("Example", new() { ["Lower/Stray.cs"] = "" });

        Assert.Equal(["Lower/Stray.cs: its folder is in no layer"], violations);
    }
}
