#' Cubic smoothing spline
#'
#' For one numeric predictor. Minimises the sum of squares plus
#' `lambda` times the integral of the squared second derivative. There is a knot
#' at every row, the new one too.
#'
#' Time and memory grow in proportion to the number of rows. An unset `lambda`
#' is chosen on at most 500 rows, spread evenly over the predictor.
#'
#' @param lambda A positive number, in the predictor's own units: it is the
#'   `lambda` of [stats::smooth.spline()] times the cube of the predictor's
#'   range. `NULL` chooses it by leave-one-out error.
#' @inherit learner_ols return
#' @family learners
#' @examples
#' fit <- rdps(dist ~ speed, cars, learner_spline())
#' predict(fit, data.frame(speed = 15))
#' @export
learner_spline <- function(lambda = NULL) {
  parameters <- list(lambda = check_positive(lambda, "lambda"))
  new_penalised(
    "learner_spline()", "cubic smoothing spline", parameters, "rdps_spline",
    one_column = TRUE
  )
}

#' @export
learner_tune.rdps_spline <- function(learner, rows) {
  if (ncol(rows$x) != 1 || !learner$intercept) {
    fail(
      "unsupported",
      "`learner_spline()` takes one numeric predictor, and an intercept.",
      i = "For other formulas, use `learner_krr()`."
    )
  }
  if (!is.null(learner$parameters$lambda)) {
    return(learner)
  }
  rows <- thin_rows(rows, 500)
  rows$y <- tuning_outcomes(rows$y, TRUE)
  lambdas <- 10^seq(2, -6, by = -0.25) * unit_range(rows$x)$spread^3
  errors <- vapply(lambdas, function(lambda) {
    model <- spline_model(rows, lambda)
    held_out <- model$residuals / model$diagonal
    mean(replace(held_out, has_leverage_one(model), 0)^2)
  }, 1)
  set_learned(learner, list(lambda = lambdas[best_index(errors)]))
}

#' @export
learner_train.rdps_spline <- function(learner, rows, seed) {
  spline_model(rows, learner$parameters$lambda)
}
