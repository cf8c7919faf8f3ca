#!/bin/sh
# Usage: for-device.sh DEVICE PROJECT COMMAND...
# Runs a command that builds a project, once it is known that the project's CUDA packages, if it wants them, restore.
set -eu
device=$1 project=$2
shift 2
if [ "${ErgodicDevice:-}" = cuda ] && ! log=$(dotnet restore "$project" --verbosity quiet --disable-build-servers 2>&1); then
    if [ "$device" = cuda ]; then
        echo "$log" | sed -n '1,5p' >&2
        echo "error: The packages for CUDA could not be restored (libtorch's are over 4 GB). DEVICE=cpu works without them." >&2
        exit 2
    fi
    echo "note: Building for the CPU, since the packages for CUDA could not be restored. DEVICE=cpu skips the attempt." >&2
    export ErgodicDevice=cpu
fi
exec "$@"
