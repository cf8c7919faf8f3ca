using System.CommandLine;
using System.CommandLine.Parsing;
using Ergodic.Runtime;

namespace Ergodic.Terminal;

/// <summary>Shell scripts that run this tool again on a compute node.</summary>
internal static class JobScript
{
    /// <summary>
    /// A script that runs the tool with exec, so that Slurm's signals reach it. The words must be quoted already.
    /// </summary>
    public static string Running(IEnumerable<string> words)
    {
        // An installed tool is a program of its own. Otherwise the process is dotnet, and the tool its first argument.
        string host = Environment.ProcessPath!;
        bool hostIsDotnet = Path.GetFileNameWithoutExtension(host) == "dotnet";
        string[] tool = hostIsDotnet ? [host, Environment.GetCommandLineArgs()[0]] : [host];
        return $"#!/bin/sh\ncd {Quote(Environment.CurrentDirectory)} || exit 1\n"
            + $"exec {string.Join(' ', tool.Select(Quote).Concat(words))}\n";
    }

    /// <summary>
    /// The command as given, quoted, with some words added and without the options that asked for a job.
    /// </summary>
    public static IEnumerable<string> Repeating(ParseResult given, Option[] without, params string[] added)
    {
        List<string> words = [];
        for (int i = 0; i < given.Tokens.Count; i++)
        {
            Token token = given.Tokens[i];
            Option? dropped = token.Type == TokenType.Option
                ? without.FirstOrDefault(option => option.Name == token.Value)
                : null;
            if (dropped is not null)
            {
                bool takesValue = dropped.Arity.MaximumNumberOfValues > 0;
                if (takesValue) i++;
                continue;
            }
            if (token.Value is "/dev/stdin" || token.Value.StartsWith("/dev/fd/", StringComparison.Ordinal))
                throw new InputException($"A job cannot read {token.Value}, which is a pipe. Save it to a file.");
            words.Add(Quote(token.Value));
        }
        int afterCommands = given.Tokens.Count(token => token.Type == TokenType.Command);
        words.InsertRange(afterCommands, added);
        return words;
    }

    public static string Quote(string word) => $"'{word.Replace("'", @"'\''", StringComparison.Ordinal)}'";
}
