#!/usr/bin/env bash
# Builds the tarball and runs R CMD check --as-cran on it. Needs pandoc, qpdf and
# LaTeX. An error, a warning or a note fails it. Any arguments go to R CMD check.
set -euo pipefail
cd "$(dirname "$0")/.."

R_LIBS=$(Rscript -e 'source("tools/setup.R")
  install_missing(declared(c(hard_fields, "Suggests"))); cat(Sys.getenv("R_LIBS"))')
export R_LIBS MAKEFLAGS=-j2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# R CMD build copies the whole folder before it reads .Rbuildignore. So it is given one
# without .library, which is large, and which another R may be installing into.
mkdir "$work/rdps"
find . -mindepth 1 -maxdepth 1 ! -name .library ! -name .git -exec cp -pR {} "$work/rdps" \;
cd "$work"
R CMD build rdps

# The checks that need the internet are left to CRAN, and the manual uses common fonts.
_R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false R_RD4PDF=times,hyper \
  R CMD check --as-cran "$@" rdps_*.tar.gz || {
  tail -n 60 rdps.Rcheck/tests/*.fail 2>/dev/null
  exit 1
}

# Two notes cannot be mended: the package is new to CRAN, and R's default -g makes the
# library large, while CRAN does not let a package strip it. Older versions of R also
# note the packages under Enhances that are not installed, and they cannot run them all.
# Newer ones note that they need the package V8 to draw the formulas in the help.
excused='Packages\? which this enhances\|Skipping checking math rendering'
! sed -z "s/NOTE\(\n\($excused\)\)/INFO\1/g" rdps.Rcheck/00check.log |
  grep -E '\.\.\..*(WARNING|NOTE)$' |
  grep -vE 'CRAN incoming|installed package size'
