# Lints all the R code, with rdps installed: Rscript tools/lint.R
source("tools/setup.R")
install_missing("lintr (>= 3.2.0)")

# Tests and scripts use helpers from their neighbours, which lintr cannot see.
library(testthat)
library(rdps)
helpers <- new.env()
shared <- c(
  Sys.glob("tests/testthat/helper-*.R"),
  "inst/bench/timing.R", "inst/bench/grid.R", "inst/paper/figures.R"
)
for (file in shared) sys.source(file, helpers)
sys.source("tests/current/helper-current.R", helpers, chdir = TRUE)
invisible(list2env(as.list(helpers), globalenv()))

lints <- lintr::lint_dir(".")
print(lints)
cat(length(lints), "lints\n")
quit(status = as.integer(length(lints) > 0))
