using Ergodic.Runtime;

namespace Ergodic.Training;

/// <summary>Each loss term by iteration. A term is NaN in the iterations of a stage that does not have it.</summary>
internal sealed class TrainingLog
{
    private readonly OrderedDictionary<string, List<double>> terms = [];

    public int Iterations => terms.Count == 0 ? 0 : terms.GetAt(0).Value.Count;

    public void Add(IEnumerable<(string Term, double Value)> losses)
    {
        int earlier = Iterations;
        foreach (List<double> values in terms.Values) values.Add(double.NaN);
        foreach ((string term, double value) in losses)
        {
            terms.TryAdd(term, [.. Enumerable.Repeat(double.NaN, earlier + 1)]);
            terms[term][^1] = value;
        }
    }

    public byte[] ToParquet(string model) => ParquetOutput.Bytes(
        [
            ("iteration", Enumerable.Range(1, Iterations).ToArray()),
            .. terms.Select(term => (term.Key, (Array)term.Value.ToArray())),
        ],
        new Dictionary<string, string> { ["ergodic.model"] = model });

    public void Save(CheckpointWriter checkpoint)
    {
        checkpoint.Write(terms.Count);
        foreach ((string term, List<double> values) in terms)
        {
            checkpoint.Write(term);
            checkpoint.WriteDoubles([.. values]);
        }
    }

    public void Restore(CheckpointReader checkpoint)
    {
        for (int count = checkpoint.ReadInt32(); count > 0; count--)
            terms[checkpoint.ReadString()] = [.. checkpoint.ReadDoubles()];
    }
}
