#' Least squares and ridge regression
#'
#' Linear learners. Their memory grows in proportion to the number of rows.
#'
#' Ridge regression adds `lambda` times the sum of the squared coefficients to
#' the sum of squares. The intercept is never penalised. Aliased columns are
#' dropped, and a new row that needs one of them gets an unbounded system.
#'
#' Binning is least squares on `cut()`: the forecast is the mean outcome of the
#' bin. Give the breaks as numbers, so that they are the same for new rows.
#'
#' @param lambda A positive number, the penalty. `NULL` chooses it by
#'   leave-one-out error.
#' @param standardize `TRUE` or `FALSE`. Whether to divide each column of the
#'   design by its standard deviation.
#' @returns A learner, of class `rdps_learner`.
#' @family learners
#' @examples
#' fit <- rdps(mpg ~ wt + hp, mtcars[-1, ], learner_ridge())
#' predict(fit, mtcars[1, ])
#'
#' # Binning
#' fit <- rdps(dist ~ cut(speed, c(0, 12, 18, 30)), cars, learner_ols())
#' predict(fit, data.frame(speed = c(10, 20)), type = "interval", level = 0.8)
#' @export
learner_ols <- function() {
  new_penalised(
    "learner_ols()", "least squares", list(), "rdps_ols",
    basis_free = TRUE
  )
}

#' @rdname learner_ols
#' @export
learner_ridge <- function(lambda = NULL, standardize = TRUE) {
  parameters <- list(
    lambda = check_positive(lambda, "lambda"),
    standardize = check_flag(standardize, "standardize")
  )
  new_penalised("learner_ridge()", "ridge regression", parameters, "rdps_ridge")
}

#' @export
learner_train.rdps_ols <- function(learner, rows, seed) {
  linear_model(rows$x, rows$y, learner$intercept)
}

#' @export
learner_tune.rdps_ridge <- function(learner, rows) {
  given <- learner$parameters
  learner <- learn_standardization(learner, rows$x, given$standardize)
  if (!is.null(given$lambda)) {
    return(learner)
  }
  x <- ridge_map(learner, rows$x)$x
  if (!any(x != 0)) {
    return(set_learned(learner, list(lambda = 1)))
  }
  decomposition <- svd(x, nv = 0)
  spectrum <- list(values = decomposition$d^2, vectors = decomposition$u)
  lambdas <- spectrum$values[1] * 10^seq(2, -6, by = -0.25)
  errors <- penalty_errors(
    spectrum, constant_basis(nrow(x), learner$intercept),
    tuning_outcomes(rows$y, learner$intercept), lambdas
  )
  set_learned(learner, list(lambda = lambdas[best_index(errors)]))
}

# Centring changes nothing when there is an intercept, and must not be done
# without.
ridge_map <- function(learner, x) {
  map <- list(
    centre = learner$centre * learner$intercept, spread = learner$spread
  )
  if (learner$intercept) {
    map$centre <- map$centre + colMeans(sweep_columns(x, map$centre))
  }
  c(map, list(x = standardized(map, x)))
}

#' @export
learner_train.rdps_ridge <- function(learner, rows, seed) {
  lambda <- learner$parameters$lambda
  if (ncol(rows$x) > row_count(rows)) {
    map <- ridge_map(learner, rows$x)
    anchors <- which(learner$intercept)
    return(kernel_model(rows, map, "linear", 1, lambda, anchors))
  }
  linear_model(rows$x, rows$y, learner$intercept, sqrt(lambda) * learner$spread)
}

#' @export
learner_self_predict.rdps_penalised <- function(learner, rows, outcomes,
                                                held_out, seed) {
  rows$y <- outcomes[, 1]
  model <- learner_train(learner, rows, seed)
  diagonal <- replace(model$diagonal, has_leverage_one(model), 1)
  residuals <- smoother_residuals(model, outcomes - model$centre)
  residuals[has_leverage_one(model), ] <- 0
  structure(
    outcomes - if (held_out) residuals / diagonal else residuals,
    leverage = diagonal^(if (held_out) -0.5 else 0.5),
    tolerance = max(
      model$tolerance, cpp_diagonal_error(model$floor) / min(diagonal)
    )
  )
}
