using System.ComponentModel;
using System.Reflection;
using System.Reflection.Metadata;
using System.Reflection.Metadata.Ecma335;
using System.Reflection.PortableExecutable;
using System.Runtime.CompilerServices;
using Ergodic.Export;
using Ergodic.Models;
using Ergodic.Runtime;
using Ergodic.Training;

namespace Ergodic.Tests;

/// <summary>The built-in models have nothing that a user's model lacks.</summary>
public sealed class BuiltInModelTests
{
    private static readonly System.Reflection.Assembly Models = typeof(BuiltInModels).Assembly;

    [Fact]
    public void Models_SeeNoInternals_AndNoTorch()
    {
        IEnumerable<string> friends = new[] { typeof(Model), typeof(Tensor), typeof(Bundle) }
            .SelectMany(type => type.Assembly.GetCustomAttributes<InternalsVisibleToAttribute>())
            .Select(friend => friend.AssemblyName);
        Assert.DoesNotContain(Models.GetName().Name, friends);
        Assert.DoesNotContain("TorchSharp", Models.GetReferencedAssemblies().Select(reference => reference.Name));
    }

    [Fact]
    public void Models_UseNoMemberThatEditorsHide()
    {
        Assert.Empty(HiddenMembersUsedBy(Models));

        // Some of the tests' own models keep the positional forms, which shows that such a use is found.
        Assert.Contains("Dynamics..ctor", HiddenMembersUsedBy(typeof(BuiltInModelTests).Assembly));
    }

    private static string[] HiddenMembersUsedBy(System.Reflection.Assembly user)
    {
        using PEReader file = new(File.OpenRead(user.Location));
        MetadataReader metadata = file.GetMetadataReader();
        return
        [
            .. metadata.MemberReferences
                .Where(handle => metadata.GetMemberReference(handle).Parent.Kind == HandleKind.TypeReference)
                .Select(handle => user.ManifestModule.ResolveMember(MetadataTokens.GetToken(handle)))
                .Where(member => member.Module.Assembly == typeof(Model).Assembly && IsHidden(member))
                .Select(member => $"{member.DeclaringType.Name}.{member.Name}"),
        ];
    }

    // An accessor is hidden with its property.
    private static bool IsHidden(MemberInfo member) => member.DeclaringType.GetProperties()
        .Where(property => property.GetAccessors().Contains(member))
        .Append(member)
        .Any(declared => declared.IsDefined(typeof(EditorBrowsableAttribute)));
}
