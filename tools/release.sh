#!/usr/bin/env bash
# The checks that are too slow for every change. Run them before a release, after .ci/run.
set -euo pipefail
cd "$(dirname "$0")/.."

# Besides what .ci/run installs, they need these from Debian:
#   clang libc++-dev libc++abi-dev g++-mingw-w64-x86-64-posix g++-aarch64-linux-gnu
RDPS_EVERY_USE=true Rscript tools/test.R fit-format-methods
bash tools/check-oldest.sh
bash tools/check-portable.sh
RDPS_ALL_PACKAGES=true bash tools/sanitize.sh
bash tools/check.sh
# The suggested sf, units and plumber need these libraries.
RDPS_CONDA='geos libgdal-core libsodium proj sqlite>=3.45 udunits2' \
  bash tools/with-current-r.sh bash tools/check.sh
R_LIBS=${RDPS_LIBRARY:-.library} Rscript tools/properties.R
