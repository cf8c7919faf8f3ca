#!/usr/bin/env bash
# Runs the Python example, on the oldest ONNX Runtime that we support, and the Python and R snippets of the docs.
set -euo pipefail
source "$(dirname "$0")/needs.sh"
conda_environment apps 'onnxruntime=1.20.1=*cpu' pandas pyarrow r-arrow
PATH=$root/artifacts/conda/apps/bin:$PATH python "$root/tests/interop/python_and_r.py"
