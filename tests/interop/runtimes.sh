#!/usr/bin/env bash
# Usage: runtimes.sh BUNDLE...
# Loads and runs every graph in older versions of ONNX Runtime, at their default options, and compares with our own.
set -euo pipefail
source "$(dirname "$0")/needs.sh"
ours=$(sed -n 's/.*"Microsoft.ML.OnnxRuntime" Version="\([^"]*\)".*/\1/p' "$root/Directory.Packages.props")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

for version in "$ours" 1.20.1 1.24.4 1.29.0; do
    sed "s/OnnxRuntime@.*/OnnxRuntime@$version/" "$root/tests/interop/RunGraphs.cs" >"$scratch/RunGraphs.cs"
    dotnet run --artifacts-path "$scratch/$version" "$scratch/RunGraphs.cs" -- "$version" "$scratch/outputs.json" "$@"
done
