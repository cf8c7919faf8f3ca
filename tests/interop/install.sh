#!/usr/bin/env bash
# Works outside the checkout as a user would: installs the packages of `make pack`, solves the four starters, and runs
# the programs that were written for the last release. Usage: install.sh FOLDER. The bundles go to FOLDER/bundles.
set -euo pipefail
source "$(dirname "$0")/needs.sh"
packages=$root/artifacts/packages
frozen=$root/tests/frozen/format-1
bundles=$(mkdir -p "$1" && cd "$1" && pwd)/bundles
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

for tool in Ergodic.Train.Tool Ergodic.Tool; do
    dotnet tool install --tool-path tools --add-source "$packages" $tool >/dev/null
done
if find tools/.store/ergodic.tool -iname '*torch*' | grep .; then fail "The runtime's package holds Torch."; fi
PATH=$PWD/tools:$PATH

ergodic-train dividend --preset quick >/dev/null
ergodic verify out/dividend >/dev/null

# A failed certificate exits with 3. Three of them include a closed form, and the classical K of the fourth is 6.829.
for kind in fbsde pinn control households; do
    ergodic-train new $kind >/dev/null
    dotnet run --artifacts-path build MyModel.cs -- --out "$bundles/$kind" | grep -E "closed_form|^K = 6\.8[23]"
    rm MyModel.cs
    ergodic simulate "$bundles/$kind" --out out/$kind-run --economies 2 --years 5 >/dev/null
    ergodic report out/$kind-run >/dev/null
done

# run FILE ARGUMENT...: runs a copy of a one-file program, unchanged.
run() {
    cp "$1" MyModel.cs
    dotnet run --artifacts-path build -p:RestoreAdditionalProjectSources="$packages" MyModel.cs -- "${@:2}"
}
run "$root/tests/interop/EveryOperator.cs" --preset quick --out "$bundles/every-operator" >/dev/null

version=$(sed -n 's:.*<Version>\(.*\)</Version>.*:\1:p' "$root/Directory.Build.props")
for model in LucasTree CashReserves Retirement Investment; do
    run "$frozen/programs/$model.cs" --out out/$model | grep closed_form
    grep -q "\"ergodic\": \"$version\"" out/$model/manifest.json || fail "$model.cs ran on an older build."
done
run "$frozen/programs/Analysis.cs" "$frozen" out/analysis | grep "All as expected"
run "$frozen/programs/Pipeline.cs" "$frozen" | grep "All as expected"

# A reference to the project, in place of the package, must bring the same dependencies.
sed "s|^#:package .*|#:project $root/runtime/Ergodic.ML/Ergodic.ML.csproj|" "$frozen/programs/Pipeline.cs" >Outside.cs
dotnet run --configuration Release Outside.cs -- "$frozen" | grep "All as expected"
echo "The installed tools, the four starters and the last release's programs work."
