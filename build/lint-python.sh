#!/bin/sh
# Lints the Python scripts. The product needs no Python, so missing linters are an error in CI alone.
set -eu
python=${PYTHON:-python3}
if [ -z "${CI:-}" ] && ! "$python" -c 'import flake8, mypy' 2>/dev/null; then
    echo "Skipped the Python scripts: $python has no flake8 and mypy." >&2
    exit 0
fi
"$python" -m flake8 --max-line-length 120 --extend-exclude node_modules benchmarks examples tests
"$python" -m mypy --strict --cache-dir artifacts/mypy --ignore-missing-imports --exclude node_modules benchmarks examples
