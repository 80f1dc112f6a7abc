#!/usr/bin/env bash
# Checks our C++ with clang-format, the compiler's warnings as errors, and clang-tidy.
set -euo pipefail
cd "$(dirname "$0")/.."

includes=$(Rscript -e 'source("tools/setup.R"); install_missing(declared("LinkingTo"))
  folders <- vapply(c("Rcpp", "RcppEigen"), function(p) system.file("include", package = p), "")
  cat(paste0("-isystem", c(R.home("include"), folders)), sep = "\n")')
mapfile -t flags <<<"$includes"
flags+=(-std=c++17 -Isrc -DNDEBUG)

ours() { find src -name "$1" ! -name 'RcppExports*' -print0; }

{ ours '*.cpp'; ours '*.h'; } | xargs -0 clang-format --dry-run --Werror
ours '*.cpp' | xargs -0 -P2 -n1 g++ "${flags[@]}" -O2 -c -o /dev/null \
  -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion -Werror
ours '*.cpp' | xargs -0 -P2 -I{} clang-tidy --quiet {} -- "${flags[@]}"
echo "The C++ checks passed."
