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

ours() { find src -name "$1" ! -name 'RcppExports*' -print0; }

{ ours '*.cpp'; ours '*.h'; find tests/core -name '*.cpp' -print0; } |
  xargs -0 clang-format --dry-run --Werror
ours '*.cpp' | xargs -0 -P2 -n1 g++ "${flags[@]}" -O2 -c -o /dev/null \
  -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion -Werror
ours '*.cpp' | xargs -0 -P2 -I{} clang-tidy --quiet {} -- "${flags[@]}"

program=$(mktemp)
trap 'rm -f "$program"' EXIT
g++ "${flags[@]}" -O1 -pthread -fsanitize=address,undefined -fno-sanitize-recover=all \
  tests/core/trees.cpp src/core/parallel.cpp src/models/{trees,ensembles,leaves}.cpp -o "$program"
"$program"
echo "The C++ checks passed."
