#!/bin/sh
# Removes every earlier build of some of our packages, named in lower case, from artifacts/packages and from NuGet's
# cache. NuGet would go on serving those, also to a file that names an older version and should now get this one.
set -eu
cache=$(dotnet nuget locals global-packages --list | cut -d' ' -f2-)
for package in "$@"; do
    rm -rf "${cache:?}/${package:?}"
    [ ! -d artifacts/packages ] || find artifacts/packages -iname "$package.[0-9]*.nupkg" -delete
done
