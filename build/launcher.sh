#!/bin/sh
# Installed as bin/ergodic and bin/ergodic-train. It works from any folder and through links.
self=$(readlink -f "$0")
tool=${self##*/}
exec dotnet "${self%/*}/lib/$tool/$tool.dll" "$@"
