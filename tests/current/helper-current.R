# These tests need a current R, and the packages in Config/Needs/current-tests.
for (file in c("expect", "models")) {
  source(sprintf("../testthat/helper-%s.R", file), local = TRUE)
}

# Columns in another order than in training, with others among them.
shuffled <- quake_other[c("stations", "zone", "mag", "layer", "long", "depth")]
numbers <- c("depth", "mag", "long")
as_numbers_matrix <- function(rows) as.matrix(rows[numbers])
indicators <- function(rows) {
  rows$layer <- factor(rows$layer, c("deep", "middle", "shallow"))
  stats::model.matrix(~ depth + mag + zone + layer, rows)[, -1]
}

# The systems of `fit` must be those of the model's own `forecasts` for
# `shuffled`, which may be a matrix of `quantiles`. They must be the same for a
# row alone, and in a new R process that has only read the fit.
expect_own_systems <- function(fit, forecasts, quantiles = NULL) {
  saved <- conformalize(forecasts, shuffled$stations, quantiles = quantiles)
  expected <- predict(saved, vctrs::vec_slice(forecasts, 1:6))
  new <- droplevels(shuffled[1:6, rev(names(shuffled))])
  expect_same_systems(
    testthat::expect_silent(predict(fit, new)), expected, 1e-6
  )
  expect_same_systems(predict(fit, droplevels(new[4, ])), expected[4], 1e-6)
  testthat::expect_true(glance(fit)$exact)
  expect_same_systems(in_new_process(fit, new), expected, 1e-6)
}

expect_works <- function(model, forecasts, ..., quantiles = NULL) {
  force(forecasts)
  fit <- testthat::expect_silent(
    conformalize(model, shuffled, ..., quantiles = quantiles)
  )
  expect_own_systems(fit, forecasts, quantiles)
  invisible(fit)
}

expect_knows_training <- function(model, ..., rows = quake_train) {
  testthat::expect_warning(
    fit <- conformalize(model, rows, ...), "Training seems",
    class = "rdps_warning_validity"
  )
  testthat::expect_false(glance(fit)$exact)
}

expect_refused <- function(expr, text) {
  testthat::expect_error(expr, text, class = "rdps_error")
}

probs <- c(0.05, 0.5, 0.95)
