# Runs the tests against the installed rdps, and ends with the counts:
#
#   Rscript tools/run-tests.R [pattern of test files] [folder]
#
# With RDPS_ALL_PACKAGES=true, a skipped test is a failure, since nobody would
# run it. With RDPS_STRICT=true, so is any warning that no test expects, as
# when a package deprecates something.
Sys.setenv(NOT_CRAN = "true", TESTTHAT_EDITION = "3")
given <- commandArgs(TRUE)
is_on <- function(name) Sys.getenv(name) == "true"
if (is_on("RDPS_STRICT")) options(lifecycle_verbosity = "warning")

results <- as.data.frame(testthat::test_dir(
  c(given[-1], "tests/testthat")[1],
  filter = if (length(given) > 0) given[1], package = "rdps",
  load_package = "installed", reporter = "check", stop_on_failure = FALSE
))
failed <- sum(results$failed) + sum(results$error)
cat(
  sprintf(
    "%d passed, %d failed, %d skipped\n", sum(results$passed), failed,
    sum(results$skipped)
  )
)
failed <- failed + is_on("RDPS_ALL_PACKAGES") * sum(results$skipped) +
  is_on("RDPS_STRICT") * sum(results$warning)
quit(status = as.integer(failed > 0 || sum(results$passed) == 0))
