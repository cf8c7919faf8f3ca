namespace Ergodic.Training;

/// <summary>Schedules for Adam's rate.</summary>
internal static class LearningRates
{
    /// <summary>
    /// Falls from 1 to 0 as progress goes from 0 to 1. It is the square of cosine annealing, and so spends longer at
    /// the low rates where the last digits are learned.
    /// </summary>
    public static double Annealing(double progress) => Math.Pow(Math.Cos(Math.PI / 2 * progress), 4);
}
