#!/usr/bin/env bash
# Runs a command with a current R in place of the machine's own:
#
#   bash tools/with-current-r.sh bash tools/check-current.sh
#
# R and its compilers come from conda-forge, by micromamba, which you must have. They go
# into .library/current, or the folder in RDPS_CURRENT, with a library of their own.
# RDPS_CONDA may name more of conda-forge's packages to add.
set -euo pipefail
cd "$(dirname "$0")/.."

home=$(realpath -m "${RDPS_CURRENT:-.library/current}")
if [ ! -x "$home/r/bin/R" ]; then
  command -v micromamba >/dev/null || { echo "This needs micromamba." >&2; exit 1; }
  micromamba create -y -q -p "$home/r" --override-channels -c conda-forge \
    'r-base>=4.5' pkg-config zlib libcurl
fi

if [ -n "${RDPS_CONDA:-}" ]; then
  # shellcheck disable=SC2086
  micromamba install -y -q -p "$home/r" --override-channels -c conda-forge $RDPS_CONDA
fi

# The other packages are only tested against, and build far sooner without optimisation.
for flags in CFLAGS CXXFLAGS CXX17FLAGS CXX20FLAGS FFLAGS FCFLAGS; do
  echo "$flags = -O0"
done >"$home/Makevars"

unset R_LIBS
export PATH="$home/r/bin:$PATH" RDPS_LIBRARY="$home/library"
export RDPS_PACKAGE_MAKEVARS="$home/Makevars" R_LIBS_USER="$home/library"
# This R compiles with a flag that R CMD check would otherwise blame on rdps.
export _R_CHECK_COMPILATION_FLAGS_KNOWN_=-march=nocona
exec "$@"
