# Sourced by the scripts beside it.
root=$(cd "$(dirname "$0")/../.." && pwd)

fail() { echo "error: $*" >&2; exit 1; }

# Ends a script that lacks something, which is an error only in CI.
skip() {
    [ -z "${CI:-}" ] || fail "$*"
    echo "Skipped: $*"
    exit 0
}

# conda_environment NAME PACKAGE...: installs packages of conda-forge in artifacts/conda/NAME, unless they are there.
conda_environment() {
    local prefix=$root/artifacts/conda/$1
    shift
    [ "$(cat "$prefix/wanted" 2>/dev/null)" != "$*" ] || return 0
    command -v micromamba >/dev/null || skip "${0##*/} needs micromamba, to install $*."
    rm -rf "$prefix"
    micromamba create --quiet --yes --prefix "$prefix" --override-channels --channel conda-forge "$@" >/dev/null
    echo "$*" >"$prefix/wanted"
}
