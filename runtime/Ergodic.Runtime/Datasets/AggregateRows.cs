namespace Ergodic.Runtime;

/// <summary>Streams a dataset's aggregates. Each economy's rows come in order of time.</summary>
internal static class AggregateRows
{
    /// <summary>Visits (economy, date, the values of the columns). The array is reused.</summary>
    public static void ForEach(
        DatasetIndex index, Func<string, string> pathOf, string[] columns, Action<int, long, double[]> visit)
    {
        var row = new double[columns.Length];
        foreach (Block block in index.Settings.EconomyBlocks)
        {
            using ParquetInput file = new(pathOf(DatasetIndex.AggregatePart(block)));
            double[][] buffers = [.. columns.Select(_ => new double[file.Rows(0)])];
            long seen = 0;
            for (int group = 0; group < file.RowGroups; group++)
            {
                for (int i = 0; i < columns.Length; i++) file.Read(group, columns[i], buffers[i]);
                for (int at = 0, rows = file.Rows(group); at < rows; at++, seen++)
                {
                    for (int i = 0; i < columns.Length; i++) row[i] = buffers[i][at];
                    visit(block.First + (int)(seen % block.Count), seen / block.Count, row);
                }
            }
        }
    }
}
