full_fits <- list(envelope = rdps, diagonal = cps)

# For tests of the numbers, where thick or unbounded systems are expected.
quietly <- function(expr) suppressWarnings(expr, classes = "rdps_warning")

expect_same_systems <- function(a, b, tolerance = 1e-8) {
  testthat::expect_equal(
    as.data.frame(a), as.data.frame(b),
    tolerance = tolerance
  )
  testthat::expect_identical(is.na(a), is.na(b))
}

# The classes of all the warnings that `expr` gives.
warning_classes <- function(expr) {
  found <- new.env()
  found$classes <- character()
  withCallingHandlers(expr, warning = function(w) {
    found$classes <- c(found$classes, class(w)[1])
    invokeRestart("muffleWarning")
  })
  found$classes
}

lm_learner <- function(...) {
  learner(
    function(x, y) lm(y ~ ., cbind(x, y = y)),
    function(model, x) suppressWarnings(predict(model, x)),
    ...
  )
}

# Every way to fit `formula` to `data`, with the same result for the same seed.
every_fit <- function(formula, data, ...) {
  withr::local_seed(1)
  ways <- list(
    rdps = function() rdps(formula, data, ...),
    cps = function() cps(formula, data, ...),
    knn = function() rdps(formula, data, learner_knn(3), ...),
    box = function() {
      rdps(formula, data, lm_learner(), robust_round(4), "fitted", ...)
    },
    split = function() split_rdps(formula, data, ...),
    bins = function() conformal_bins(formula, data, bins_kmeans(2), ...),
    cross = function() cross_rdps(formula, data, folds = 3, ...),
    lasso = function() rdps(formula, data, learner_lasso(), ...)
  )
  lapply(ways, function(way) way())
}

# Whatever was done to a fit since, its constructors would still take it.
expect_declared_fields <- function(fit) {
  own <- list(
    rdps_full = full_fields, rdps_split = split_fields, rdps_idr = idr_fields,
    rdps_cross = cross_fields
  )
  rows <- if (!is.null(fit$rows$score)) scored_fields else row_fields
  learners <- Filter(is_learner, list(learner_of(fit), fit[["scale"]]))
  testthat::expect_no_error({
    new_object(unclass(fit), c(fit_fields, own[[class(fit)[1]]]))
    new_object(fit$rows, rows)
    if (!is.null(fit$blueprint)) new_object(fit$blueprint, blueprint_fields)
    for (learner in learners) new_object(unclass(learner), field_table(learner))
  })
}

# Every fit has the count but a cross-conformal one, which says so.
expect_count_holds <- function(fit) {
  if (inherits(fit, "rdps_cross")) {
    refused <- "rdps_error_unsupported"
    return(testthat::expect_error(check_validity(fit), class = refused))
  }
  testthat::expect_true(check_validity(fit)$valid)
}

rows_for <- function(fit, data, role) {
  take_rows(fit, given_batch(fit, data, role), role)$rows
}

# A straight line in `a`, and a predictor `b` that does not matter.
line_rows <- function(n) {
  a <- runif(n)
  data.frame(a, b = runif(n), y = 50 + 10 * a + rnorm(n))
}

expect_draws <- function(plot) {
  expect_s3_class(plot, "ggplot")
  withr::local_pdf(NULL)
  expect_silent(print(plot))
}
