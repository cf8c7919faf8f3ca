using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace Ergodic.Tests;

/// <summary>
/// Compiles a project's sources, and finds each use of a symbol that is declared neither in the same folder nor in a
/// lower layer. A member belongs to the file that declares it, so a partial class may span layers.
/// </summary>
/// <param name="layers">
/// The folders of each layer, from the lowest. A file belongs to the longest folder that its path starts with.
/// The folder "." holds only the files at the project's root.
/// </param>
internal sealed class LayerCheck(string[][] layers)
{
    private const string Root = ".";

    // Such a method gets its body from a source generator, which does not run here.
    private const string PartialMethodWithoutBody = "CS8795";

    private const string ImplicitUsings = """
        global using System;
        global using System.Collections.Generic;
        global using System.IO;
        global using System.Linq;
        global using System.Threading;
        global using System.Threading.Tasks;
        """;

    private readonly Dictionary<string, int> layerOf = layers
        .SelectMany((folders, layer) => folders.Select(folder => (folder, layer)))
        .ToDictionary();

    /// <summary>One line for each fault, given the text of each source by its path in the project.</summary>
    public string[] Violations(string assemblyName, Dictionary<string, string> sources)
    {
        string[] strays = [.. sources.Keys.Where(path => FolderOf(path) is null)];
        if (strays.Length > 0) return [.. strays.Select(path => $"{path}: its folder is in no layer")];

        SyntaxTree[] trees = [.. sources.Select(source => CSharpSyntaxTree.ParseText(source.Value, path: source.Key))];
        CSharpCompilation compilation = Compile(assemblyName, trees);

        // A name that does not bind would pass unseen.
        string[] errors = [.. compilation.GetDeclarationDiagnostics()
            .Where(problem => problem.Severity == DiagnosticSeverity.Error && problem.Id != PartialMethodWithoutBody)
            .Select(problem => problem.ToString())];
        if (errors.Length > 0) return errors;

        IEnumerable<string> violations = trees.AsParallel()
            .SelectMany(tree => ViolationsIn(compilation.GetSemanticModel(tree)));
        return [.. violations.Distinct().Order(StringComparer.Ordinal)];
    }

    // The references are the assemblies that the tests themselves run with.
    private static CSharpCompilation Compile(string assemblyName, SyntaxTree[] trees)
    {
        string[] assemblies = ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")).Split(Path.PathSeparator);
        IEnumerable<MetadataReference> references = assemblies
            .Where(path => Path.GetFileNameWithoutExtension(path) != assemblyName)
            .Select(path => MetadataReference.CreateFromFile(path));
        return CSharpCompilation.Create(
            assemblyName,
            [.. trees, CSharpSyntaxTree.ParseText(ImplicitUsings)],
            references,
            new(OutputKind.DynamicallyLinkedLibrary, allowUnsafe: true));
    }

    private static bool CanUseSymbol(SyntaxNode node) => node
        is SimpleNameSyntax
        or BaseObjectCreationExpressionSyntax
        or ConstructorInitializerSyntax
        or ElementAccessExpressionSyntax
        or BinaryExpressionSyntax;

    private IEnumerable<string> ViolationsIn(SemanticModel model)
    {
        string path = model.SyntaxTree.FilePath;
        string user = FolderOf(path);
        foreach (SyntaxNode node in model.SyntaxTree.GetRoot().DescendantNodes().Where(CanUseSymbol))
        {
            SymbolInfo binding = model.GetSymbolInfo(node);
            ISymbol symbol = binding.Symbol ?? binding.CandidateSymbols.FirstOrDefault();
            if (symbol is null or INamespaceSymbol || symbol.ContainingType?.IsTupleType == true) continue;

            // A partial type has several declarations, and any one within reach will do.
            string[] owners = [.. symbol.OriginalDefinition.Locations
                .Where(location => location.IsInSource)
                .Select(location => FolderOf(location.SourceTree.FilePath))];
            if (owners.Length == 0 || owners.Any(owner => owner == user || layerOf[owner] < layerOf[user])) continue;

            int line = node.GetLocation().GetLineSpan().StartLinePosition.Line + 1;
            string name = symbol.ToDisplayString(SymbolDisplayFormat.CSharpShortErrorMessageFormat);
            yield return $"{path}:{line}: {user} uses {name} of {owners[0]}";
        }
    }

    private string FolderOf(string path) => layerOf.Keys
        .Where(folder => folder == Root ? !path.Contains('/') : path.StartsWith(folder + "/", StringComparison.Ordinal))
        .MaxBy(folder => folder.Length);
}
