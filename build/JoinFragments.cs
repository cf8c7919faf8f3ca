using System;
using System.Collections.Generic;
using System.IO;
using System.Linq;
using System.Security.Cryptography;
using System.Threading;
using Microsoft.Build.Framework;

/// <summary>
/// Joins the fragments of libtorch's files, once, and checks each against its hash. The start of a file is
/// NAME-primary/VERSION/runtimes/PATH, beside PATH.sha, and its Nth fragment is
/// NAME-fragmentN/VERSION/fragments/PATH.fragmentN. MSBuild compiles this against .NET Standard 2.0.
/// </summary>
public sealed class JoinFragments : Microsoft.Build.Utilities.Task
{
    private const string Primary = "-primary", HashSuffix = ".sha";

    private static readonly TimeSpan LongestWait = TimeSpan.FromMinutes(30);

    /// <summary>The folder "runtimes" of each primary package.</summary>
    [Required]
    public string[] Folders { get; set; } = new string[0];

    public override bool Execute()
    {
        foreach (string folder in Folders.Select(Path.GetFullPath).Where(Directory.Exists))
        {
            try
            {
                JoinPackage(new DirectoryInfo(folder.TrimEnd('/', '\\')));
            }
            catch (Exception problem) when (problem is IOException || problem is UnauthorizedAccessException)
            {
                Log.LogError(
                    $"CUDA libtorch could not be put together: {problem.Message} Check the disk's free space, "
                    + "delete the folders libtorch-cuda-* from NuGet's packages, and build again. "
                    + "DEVICE=cpu works without them.");
            }
        }
        return !Log.HasLoggedErrors;
    }

    private static void JoinPackage(DirectoryInfo runtimes)
    {
        string receipt = Path.Combine(runtimes.Parent.FullName, "ergodic-joined");
        if (File.Exists(receipt)) return;
        using (WaitForLock(receipt + ".lock"))
        {
            if (File.Exists(receipt)) return;
            foreach (FileInfo hash in runtimes.GetFiles("*" + HashSuffix, SearchOption.AllDirectories))
            {
                string file = hash.FullName.Substring(0, hash.FullName.Length - HashSuffix.Length);
                JoinFile(file, Fragments(runtimes, file), File.ReadAllText(hash.FullName).Trim());
            }
            File.WriteAllText(receipt, "");
        }
    }

    // Nothing is replaced or deleted until the whole is known to be right, so a build that is killed can be repeated.
    private static void JoinFile(string file, List<string> fragments, string hash)
    {
        if (!HasHash(file, hash))
        {
            string whole = file + ".joining";
            try
            {
                Concatenate(new[] { file }.Concat(fragments), whole);
                if (!HasHash(whole, hash))
                    throw new IOException($"{file} and its {fragments.Count} fragments do not give the expected hash.");
                File.Replace(whole, file, destinationBackupFileName: null);
            }
            finally
            {
                File.Delete(whole);
            }
        }
        foreach (string fragment in Enumerable.Reverse(fragments)) File.Delete(fragment);
    }

    private static List<string> Fragments(DirectoryInfo runtimes, string file)
    {
        DirectoryInfo version = runtimes.Parent, package = version.Parent;
        string name = package.FullName.Substring(0, package.FullName.Length - Primary.Length);
        string path = file.Substring(runtimes.FullName.Length + 1);
        return Enumerable.Range(1, int.MaxValue)
            .Select(n => Path.Combine($"{name}-fragment{n}", version.Name, "fragments", $"{path}.fragment{n}"))
            .TakeWhile(File.Exists)
            .ToList();
    }

    private static void Concatenate(IEnumerable<string> parts, string whole)
    {
        using (FileStream output = File.Create(whole))
        {
            foreach (string part in parts)
                using (FileStream input = File.OpenRead(part)) input.CopyTo(output);
        }
    }

    private static bool HasHash(string file, string expected)
    {
        using (SHA256 sha = SHA256.Create())
        using (FileStream input = File.OpenRead(file))
        {
            string actual = BitConverter.ToString(sha.ComputeHash(input)).Replace("-", "");
            return actual.Equals(expected, StringComparison.OrdinalIgnoreCase);
        }
    }

    private static FileStream WaitForLock(string path)
    {
        for (DateTime start = DateTime.UtcNow; ; Thread.Sleep(200))
        {
            try
            {
                return new FileStream(path, FileMode.OpenOrCreate, FileAccess.Write, FileShare.None);
            }
            catch (IOException) when (File.Exists(path) && DateTime.UtcNow - start < LongestWait)
            {
                // Another project is joining this package.
            }
        }
    }
}
