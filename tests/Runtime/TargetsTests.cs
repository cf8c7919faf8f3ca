using Ergodic.Runtime;

namespace Ergodic.Tests;

public sealed class TargetsTests : IDisposable
{
    private static readonly string[] Known = ["K", "sd_K", "mean_c", "mean_C"];
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private IReadOnlyList<Target> Read(string text) => Targets.Read(scratch.Write("targets.csv", text), Known);

    [Theory]
    [InlineData("moment,value,se\nK,1234.5,0.5\nsd_K,-0.25,2\n")]
    [InlineData("\uFEFF SE ;Moment;VALUE\r\n0,5; k ;1.234,5\r\n\r\n2;SD_K;-0,25\r\n")]
    [InlineData("Targets,,\nSource,BEA,NIPA\nYear,2024,\n,,\nmoment,value,se\nK,\"1,234.5\",0.5\nsd_K,-0.25,2\n")]
    [InlineData("2024\nmoment\tvalue\tse\tnote\nK\t1234.5\t0.5\tcapital, in all\nsd_K\t-0.25\t2\t\n")]
    [InlineData(",moment,value,se\n0,K,1234.5,0.5\n1,sd_K,-0.25,2\n")]
    [InlineData("# moment,value,se\nK,1234.5,0.5\nsd_K,-0.25,2\n")]
    public void Read_SameAsACleanFile(string text) => Assert.Equal(
        [("K", 1234.5, 0.5), ("sd_K", -0.25, 2)], Read(text).Select(x => (x.Moment, x.Value, x.StandardError ?? 0)));

    [Theory]
    [InlineData("moment,value\n\nmean_C,1\n")]
    [InlineData("moment,value,se\n\nmean_C,1,\n")]
    [InlineData("moment,value,se\n\nmean_C,1,NA\n")]
    [InlineData("moment,value,source\n\nmean_C,1,BEA\n")]
    public void Read_WithoutStandardErrors(string text) =>
        Assert.Equal([new Target("mean_C", 1, null, $"{scratch["targets.csv"]}, line 3")], Read(text));

    [Theory]
    [InlineData(
        "moment,value\nsd_J,1\n",
        "line 2: unknown moment 'sd_J'. Did you mean 'sd_K'? The known moments are: K, sd_K,")]
    [InlineData("moment,value\nMEAN_C,1\n", "line 2: moment 'MEAN_C' could be 'mean_c' or 'mean_C'")]
    [InlineData("moment,value\nK,1\nk,2\n", "line 3: moment 'K' is repeated")]
    [InlineData("moment,value\n,1\n", "line 2, column moment: the name is missing")]
    [InlineData("moment,value\nK,NA\nsd_K,1\n", "line 2, column value: 'NA' is a missing value")]
    [InlineData("moment,Value\nK,\n", "line 2, column Value: the value is missing")]
    [InlineData("moment,value,se\nK,1,0\n", "line 2, column se: the standard error '0' is not above 0")]
    [InlineData(
        "moment,value,se\nK,1,1\nsd_K,1,\n",
        "line 3, column se: the standard error is missing, but other rows")]
    [InlineData("moment,value,stderr\nK,1,0.1\n", "line 1: unknown column 'stderr'")]
    [InlineData("moment,valeu\nK,1\n", "line 1: there is no column 'value'. Did you mean 'valeu'?")]
    [InlineData("K,1\nsd_K,2\n", "line 1: 'K,1' is not a header")]
    public void Read_Refuses(string text, string expected) => Assert.StartsWith(
        $"{scratch["targets.csv"]}, {expected}", Assert.Throws<InputException>(() => Read(text)).Message);

    [Theory]
    [InlineData(0.5, 0.5)]
    [InlineData(double.NaN, null)]
    public void Read_MomentsOfASimulation(double written, double? expected)
    {
        File.WriteAllBytes(scratch["moments"], ParquetOutput.Bytes(
            [("moment", new[] { "K" }), ("value", new[] { 0.1 }), ("se", new[] { written })],
            new Dictionary<string, string>()));
        Target target = new("K", 0.1, expected, $"{scratch["moments"]}, row 1");
        Assert.Equal([target], Targets.Read(scratch["moments"], Known));
    }
}
