#!/usr/bin/env bash
# Runs the tests under AddressSanitizer and UndefinedBehaviorSanitizer, with Eigen's
# and the standard library's own assertions on. Needs gcc and Linux, and the packages
# that tools/test.R installs.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/library" "$work/rdps"
tar -cf - --exclude='*.o' --exclude='*.so' DESCRIPTION NAMESPACE R src | tar -xf - -C "$work/rdps"

sanitize="-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
cat >"$work/Makevars" <<END
CXX17FLAGS = -g1 -O1 -fno-omit-frame-pointer -UNDEBUG -D_GLIBCXX_ASSERTIONS $sanitize
LDFLAGS += $sanitize
END
libraries=$(Rscript -e 'source("tools/setup.R"); cat(Sys.getenv("R_LIBS"))')
export R_LIBS="$work/library:$libraries"
R_MAKEVARS_USER="$work/Makevars" MAKEFLAGS=-j2 \
  R CMD INSTALL --no-test-load --no-byte-compile -l "$work/library" "$work/rdps" \
  >"$work/build.log" 2>&1 || { cat "$work/build.log"; exit 1; }

# The tests of the core are linked with the same objects.
eigen=$(Rscript -e 'cat(system.file("include", package = "RcppEigen"))')
# shellcheck disable=SC2086
g++ -std=c++17 -g1 -O1 -D_GLIBCXX_ASSERTIONS $sanitize -pthread -Isrc -isystem "$eigen" \
  -DEIGEN_DONT_PARALLELIZE tests/core/*.cpp "$work"/rdps/src/unit_{core,models,auto,paths,series}.o \
  -o "$work/core"
"$work/core"

# R itself is not instrumented, so the runtime is loaded first, and R's own memory,
# which it never frees, is not reported as leaked.
LD_PRELOAD="$(g++ -print-file-name=libasan.so) $(g++ -print-file-name=libstdc++.so)" \
  ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1 \
  Rscript tools/run-tests.R "$@"
