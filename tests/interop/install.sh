#!/usr/bin/env bash
# Installs the packages of `make pack` outside the checkout, and solves the four starters there as a new user would.
# Usage: install.sh [FOLDER]. A folder that is given is kept.
set -euo pipefail
packages=$(cd "$(dirname "$0")/../../artifacts/packages" && pwd)
folder=${1:-$(mktemp -d)}
[ $# -gt 0 ] || trap 'rm -rf "$folder"' EXIT
mkdir -p "$folder"
cd "$folder"

for tool in Ergodic.Train.Tool Ergodic.Tool; do
    dotnet tool install --tool-path tools --add-source "$packages" $tool >/dev/null
done
if find tools/.store/ergodic.tool -iname '*torch*' | grep .; then
    echo "The runtime's package holds Torch." >&2
    exit 1
fi
PATH=$PWD/tools:$PATH

ergodic-train dividend --preset quick >/dev/null
ergodic verify out/dividend >/dev/null

# Each certificate includes a comparison with the closed form, and a failed one exits with 3.
for kind in fbsde pinn control households; do
    ergodic-train new $kind >/dev/null
    dotnet run --artifacts-path build MyModel.cs -- --out out/$kind | grep closed_form
    rm MyModel.cs
    ergodic simulate out/$kind --out out/$kind-run --economies 2 --years 5 >/dev/null
    ergodic report out/$kind-run >/dev/null
done
echo "The installed tools and the four starters work."
