using System.CommandLine;
using System.CommandLine.Parsing;
using Ergodic.Runtime;

namespace Ergodic.Terminal;

/// <summary>Shell scripts that run this tool again on a compute node.</summary>
internal static class JobScript
{
    /// <summary>A script that becomes the tool, so that Slurm's signals reach it. The words must be quoted already.</summary>
    public static string Running(IEnumerable<string> words)
    {
        // An installed tool is a program of its own. Otherwise the process is dotnet, and the tool is its first argument.
        string host = Environment.ProcessPath!;
        string[] tool = Path.GetFileNameWithoutExtension(host) == "dotnet" ? [host, Environment.GetCommandLineArgs()[0]] : [host];
        return $"#!/bin/sh\ncd {Quote(Environment.CurrentDirectory)} || exit 1\n"
            + $"exec {string.Join(' ', tool.Select(Quote).Concat(words))}\n";
    }

    /// <summary>The command as given, quoted, with some words added and without the options that asked for a job.</summary>
    public static IEnumerable<string> Repeating(ParseResult given, Option[] without, params string[] added)
    {
        List<string> words = [];
        for (int i = 0; i < given.Tokens.Count; i++)
        {
            Token token = given.Tokens[i];
            if (token.Type == TokenType.Option && without.FirstOrDefault(option => option.Name == token.Value) is { } dropped)
                i += Math.Min(dropped.Arity.MaximumNumberOfValues, 1);
            else if (token.Value is "/dev/stdin" || token.Value.StartsWith("/dev/fd/", StringComparison.Ordinal))
                throw new InputException($"A job cannot read {token.Value}, which is a pipe. Save it to a file.");
            else
                words.Add(Quote(token.Value));
        }
        words.InsertRange(given.Tokens.Count(token => token.Type == TokenType.Command), added);
        return words;
    }

    public static string Quote(string word) => $"'{word.Replace("'", @"'\''", StringComparison.Ordinal)}'";
}
