#' Kernel ridge regression
#'
#' A smooth fit in any number of predictors. Without an intercept the fitted
#' values are \eqn{K (K + \lambda I)^{-1} y}. An intercept is not penalised.
#'
#' With Euclidean distance \eqn{d} and bandwidth \eqn{b}, the Laplacian kernel
#' is `exp(-d / b)` and the Gaussian kernel is `exp(-d^2 / (2 * b^2))`.
#'
#' The fit keeps an n by n matrix. Parameters left unset are chosen on at most
#' 500 rows, spread evenly over the predictors.
#'
#' @inheritParams learner_ols
#' @param kernel A string: `"laplacian"` or `"gaussian"`.
#' @param bandwidth A positive number, in the units of the predictors after any
#'   standardisation. `NULL` chooses it by leave-one-out error.
#' @param intercept `TRUE` or `FALSE`. Whether to fit a constant. A formula with
#'   `- 1` removes it too.
#' @inherit learner_ols return
#' @family learners
#' @examples
#' fit <- rdps(dist ~ speed, cars, learner_krr())
#' predict(fit, data.frame(speed = 15))
#' @export
learner_krr <- function(kernel = "laplacian", bandwidth = NULL, lambda = NULL,
                        standardize = TRUE, intercept = TRUE) {
  parameters <- list(
    kernel = check_choice(kernel, c("laplacian", "gaussian"), "kernel"),
    bandwidth = check_positive(bandwidth, "bandwidth"),
    lambda = check_positive(lambda, "lambda"),
    standardize = check_flag(standardize, "standardize"),
    intercept = check_flag(intercept, "intercept")
  )
  new_penalised(
    "learner_krr()", "kernel ridge regression", parameters, "rdps_krr",
    dense = TRUE
  )
}

#' @export
learner_tune.rdps_krr <- function(learner, rows) {
  given <- learner$parameters
  learner$intercept <- learner$intercept && given$intercept
  learner$parameters$intercept <- learner$intercept
  learner <- learn_standardization(learner, rows$x, given$standardize)
  if (!is.null(given$bandwidth) && !is.null(given$lambda)) {
    return(learner)
  }
  rows <- thin_rows(rows, 500)
  distances <- pairwise_distances(standardized(learner, rows$x))
  bandwidths <- given$bandwidth %||% (typical_distance(distances) * 2^(3:-3))
  lambdas <- given$lambda %||% 10^seq(3, -3, by = -0.25)
  free <- constant_basis(row_count(rows), learner$intercept)
  y <- tuning_outcomes(rows$y, learner$intercept)
  errors <- vapply(bandwidths, function(bandwidth) {
    scaled <- distances / bandwidth
    gram <- exp(if (given$kernel == "laplacian") -scaled else -scaled^2 / 2)
    kernel_errors(gram, free, y, lambdas)
  }, lambdas)
  best <- arrayInd(best_index(errors), c(length(lambdas), length(bandwidths)))
  set_learned(
    learner,
    list(bandwidth = bandwidths[best[2]], lambda = lambdas[best[1]])
  )
}

#' @export
learner_train.rdps_krr <- function(learner, rows, seed) {
  given <- learner$parameters
  kernel_model(
    rows, learner, given$kernel, given$bandwidth, given$lambda,
    which(learner$intercept)
  )
}
