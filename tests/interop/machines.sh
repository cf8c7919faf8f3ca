#!/usr/bin/env bash
# Sets up, on Linux x64, what other machines have: an old libstdc++, and an NVIDIA driver with no CUDA toolkit.
set -euo pipefail
source "$(dirname "$0")/needs.sh"
[ "$(uname -sm)" = "Linux x86_64" ] && [ ! -e /dev/nvidiactl ] || { echo "Skipped: needs Linux x64 with no GPU."; exit 0; }
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# expect STATUS PATTERN COMMAND...: the command exits so, and its standard error is one line that matches. Make's own
# line and the notice of an older bundle do not count.
expect() {
    local status=0
    "${@:3}" >output 2>errors || status=$?
    grep -v -e '^make.*Error [0-9]*$' -e '^warning: This bundle predates' errors >said || true
    [ $status = "$1" ] && [ "$(wc -l <said)" = 1 ] && grep -q -- "$2" said \
        || fail "${*:3} exited with $status, and said: $(cat errors)"
}

echo "Training with the libstdc++ of RHEL 9, and with an older one"
conda_environment gcc11 --no-deps libstdcxx-ng=11.2
conda_environment gcc9 --no-deps libstdcxx-ng=9.5
train=("$root/bin/ergodic-train" growth --set T=3 --preset quick)
LD_LIBRARY_PATH=$root/artifacts/conda/gcc11/lib "${train[@]}" | grep -x certified
expect 1 "^error: Training needs the libstdc++ of GCC 11" env LD_LIBRARY_PATH="$root/artifacts/conda/gcc9/lib" "${train[@]}"

echo "A fresh copy on a machine with a driver and no CUDA toolkit"
mkdir mock copy
printf '#!/bin/sh\necho "GPU 0: Mock"\n' >mock/nvidia-smi
chmod +x mock/nvidia-smi
tar -C "$root" -c Makefile global.json .editorconfig Directory.{Build,Packages}.props build runtime data/solved | tar -C copy -x
unset MAKEFLAGS MAKELEVEL ErgodicDevice ERGODIC_DEVICE DEVICE
export PATH=$scratch/mock:$PATH
fallback="^note: Running on the CPU, since "
expect 0 "$fallback" make -C copy simulate ARGS="--years 2"
"$root/bin/ergodic" simulate "$root/data/solved/krusell" --out on-cpu --years 2 >/dev/null
diff -r on-cpu copy/out/krusell-panel || fail "The fallback gave other rows than the CPU does."

bundle=$root/tests/frozen/format-1/households inputs=$root/tests/frozen/format-1/estimation-inputs
printf 'k\n4\n' >points.csv
expect 0 "$fallback" copy/bin/ergodic eval "$bundle" points.csv
expect 0 "$fallback" copy/bin/ergodic verify "$bundle"
expect 0 "$fallback" copy/bin/ergodic irf "$bundle" --out irf --paths 2 --years 1
copy/bin/ergodic estimate "$bundle/../ranged" --data "$inputs/growth.csv" --moments "$inputs/moments.toml" \
    --economies 2 --out found 2>&1 >/dev/null | grep -c "$fallback" | grep -qx 1 || fail "estimate did not fall back."
expect 2 "^error: CUDA was asked for, but .*\(lib[a-zA-Z]*\.so\|no usable GPU\)" \
    copy/bin/ergodic eval "$bundle" points.csv --device cuda

echo "CUDA packages that cannot be restored"
printf '#!/bin/sh\n[ "$1" != restore ] || exit 1\necho "built for $ErgodicDevice"\n' >mock/dotnet
chmod +x mock/dotnet
expect 0 "^note: Building for the CPU" make -C copy build
grep -q "built for cpu" output || fail "The build did not fall back."
! make -C copy build DEVICE=cuda >output 2>errors && grep -q "DEVICE=cpu works" errors || fail "DEVICE=cuda said: $(cat errors)"
echo "The other machines passed."
