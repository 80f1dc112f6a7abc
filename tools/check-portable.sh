#!/usr/bin/env bash
# Compiles and links the core, which has no R in it, with clang and libc++, and for
# Windows and ARM. Each header must also compile on its own.
set -euo pipefail
cd "$(dirname "$0")/.."

eigen=$(Rscript -e 'source("tools/setup.R"); install_missing("RcppEigen")
  cat(system.file("include", package = "RcppEigen"))')
flags=(-std=c++17 -O1 -pthread -Isrc -isystem "$eigen" -DNDEBUG -Wall -Wextra -Werror)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

build() {
  echo "$*"
  rm -f "$work"/*.o
  for source in src/unit_{core,models,auto,paths,series}.cpp; do
    echo "$source" -o "$work/${source//\//-}.o"
  done | xargs -P2 -L1 "$@" "${flags[@]}" -c
  "$@" -shared -pthread -Wl,--no-undefined "$work"/*.o -o "$work/core"
}

clang=(clang++ -stdlib=libc++ -fPIC)
build "${clang[@]}"
build x86_64-w64-mingw32-g++-posix
build aarch64-linux-gnu-g++ -fPIC
printf '%s\n' src/{core,models,auto,paths,series}/*.h |
  xargs -P2 -n1 "${clang[@]}" "${flags[@]}" -fsyntax-only -x c++-header
Rscript tools/includes.R
echo "The core is portable."
