#!/usr/bin/env bash
# Tests the adapters for xgboost, LightGBM, grf, dbarts, mlr3 and tidymodels, and the
# lasso against glmnet, with today's versions from CRAN. It needs a current R: see
# tools/with-current-r.sh. A skipped test, or a warning such as a deprecation, fails it.
set -euo pipefail
cd "$(dirname "$0")/.."

R --version | sed -n 1p
R_LIBS=$(Rscript -e 'source("tools/setup.R")
  install_missing(declared(c(hard_fields, "Config/Needs/current-tests")))
  install_rdps(); cat(Sys.getenv("R_LIBS"))')
# Without TZ, R warns on a machine that has no systemd to ask.
export TZ=${TZ:-UTC} R_LIBS RDPS_ALL_PACKAGES=true RDPS_STRICT=true
Rscript tools/run-tests.R . tests/current
Rscript tools/run-tests.R 'lasso|parsnip|references'
