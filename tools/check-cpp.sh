#!/usr/bin/env bash
# Checks our C++ with clang-format, the compiler's warnings as errors, and clang-tidy, and
# runs the tests of the core that need no R.
set -euo pipefail
cd "$(dirname "$0")/.."

includes=$(Rscript -e 'source("tools/setup.R"); install_missing(declared("LinkingTo"))
  folders <- vapply(c("Rcpp", "RcppEigen"), function(p) system.file("include", package = p), "")
  cat(paste0("-isystem", c(R.home("include"), folders)), sep = "\n")')
mapfile -t flags <<<"$includes"
flags+=(-std=c++17 -Isrc -DNDEBUG)

ours() { find src -name "$1" ! -name 'RcppExports*' ! -name 'unit_*' -print0; }

{ ours '*.cpp'; ours '*.h'; find tests/core -type f -print0; } |
  xargs -0 clang-format --dry-run --Werror

# The units hold every file. The tests are linked with all but the glue.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
warnings=(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion -Werror)
for source in src/unit_*.cpp; do echo "$source" -o "$work/$(basename "$source").o"; done |
  xargs -P2 -L1 g++ "${flags[@]}" -O2 "${warnings[@]}" -c
rm "$work"/unit_glue*
for source in tests/core/*.cpp; do echo "$source" -o "$work/$(basename "$source").o"; done |
  xargs -P2 -L1 g++ "${flags[@]}" -O1 -c
g++ -pthread "$work"/*.o -o "$work/tests"
"$work/tests"

ours '*.cpp' | xargs -0 -P2 -I{} clang-tidy --quiet {} -- "${flags[@]}"
echo "The C++ checks passed."
