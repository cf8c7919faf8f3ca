namespace Ergodic.Runtime;

/// <summary>
/// An argument or a file cannot be used. The message says which, and how to mend it. The tools exit with 2.
/// </summary>
/// <param name="message">What is wrong, and the remedy.</param>
/// <param name="cause">The failure that revealed it.</param>
public sealed class InputException(string message, Exception? cause = null) : Exception(message, cause);

/// <summary>A solution did not converge, is not certified, or broke down in use. The tools exit with 3.</summary>
/// <param name="message">The term or check that failed, and what to try.</param>
public sealed class SolutionException(string message) : Exception(message);
