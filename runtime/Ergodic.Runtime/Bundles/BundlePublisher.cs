namespace Ergodic.Runtime;

/// <summary>Writes a bundle. One that failed is kept for inspection, but never in place of one that passed.</summary>
internal static class BundlePublisher
{
    /// <summary>Returns the folder that the files went to.</summary>
    public static string Publish(
        IReadOnlyDictionary<string, byte[]> files, Certificate certificate, OutputFolder folder)
    {
        using OutputFolder? aside = certificate.Certified || !HoldsCertified(folder.Root)
            ? null
            : OutputFolder.Claim(Path.Combine(folder.Root, "uncertified"), BundleFiles.Layout);
        OutputFolder destination = aside ?? folder;
        foreach ((string name, byte[] content) in files) destination.Write(name, content);
        destination.Commit();
        return destination.Root;
    }

    // A bundle that this release cannot read may still be a good one.
    private static bool HoldsCertified(string folder)
    {
        try
        {
            return BundleFiles.Read(folder).Certificate.Certified;
        }
        catch (InputException)
        {
            return File.Exists(Path.Combine(folder, BundleFiles.ManifestFile));
        }
    }
}
