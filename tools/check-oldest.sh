#!/usr/bin/env bash
# Runs the demo and the tests with the machine's own versions of the packages. The
# suggested packages bring newer ones into .library, which would hide any use of a feature
# that the versions in DESCRIPTION lack. Debian 12 has just those versions.
set -euo pipefail
cd "$(dirname "$0")/.."

RDPS_LIBRARY=$(mktemp -d)
export RDPS_LIBRARY
trap 'rm -rf "$RDPS_LIBRARY"' EXIT
Rscript tools/demo.R
R_LIBS=$RDPS_LIBRARY RDPS_ALL_PACKAGES=false Rscript tools/run-tests.R
