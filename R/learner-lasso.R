#' The lasso and the elastic net
#'
#' Linear regression that sets some coefficients to zero, for more predictors
#' than rows. As in glmnet, it minimises half the mean squared error plus
#' `lambda * sum(alpha * abs(b) + (1 - alpha) * b^2 / (2 * s))`, where `b` holds
#' the coefficients, and `s` is the standard deviation of the outcomes.
#'
#' The fit is piecewise linear in the trial outcome, and is followed exactly
#' from each change of the active columns to the next. [rdps()] clips the
#' outcomes first, by [robust_clip()].
#'
#' @param lambda A positive number, the penalty. `NULL` chooses it by ten-fold
#'   cross-validation.
#' @param alpha A number above 0 and at most 1, the lasso's share of the
#'   penalty. For 0, use [learner_ridge()].
#' @inheritParams learner_ols
#' @inherit learner_ols return
#' @references Lei, J. (2019). Fast exact conformalization of the lasso using
#'   piecewise linear homotopy. *Biometrika*, 106, 749-764.
#' @family learners
#' @examples
#' fit <- cps(mpg ~ ., mtcars[-1, ], learner_lasso(0.5))
#' coef(fit)
#' predict(fit, mtcars[1, ], type = "interval", level = 0.9)
#' @export
learner_lasso <- function(lambda = NULL, alpha = 1, standardize = TRUE) {
  if (!is_number(alpha) || alpha <= 0 || alpha > 1) {
    remedy <- if (identical(alpha, 0)) "Use `learner_ridge()`."
    reject("alpha", "a number above 0 and at most 1", alpha, remedy)
  }
  parameters <- list(
    lambda = check_positive(lambda, "lambda"), alpha = alpha,
    standardize = check_flag(standardize, "standardize")
  )
  new_learner(
    "learner_lasso()", if (alpha == 1) "lasso" else "elastic net", parameters,
    "rdps_lasso",
    exact = c("clip", "none"), residuals = "fitted"
  )
}

#' @export
learner_tune.rdps_lasso <- function(learner, rows) {
  given <- learner$parameters
  learner <- learn_standardization(learner, rows$x, given$standardize)
  size <- row_count(rows)
  # glmnet's variances divide by n.
  if (given$standardize && size > 1) {
    learner$spread <- learner$spread * sqrt(1 - 1 / size)
  }
  learner$state$unit <- 1
  if (given$alpha < 1) {
    y <- rows$y - learner$intercept * mean(rows$y)
    if (any(y != 0)) learner$state$unit <- norm(cbind(y), "F") / sqrt(size)
    learner$learned <- c(learner$learned, "the outcome's spread")
  }
  if (!is.null(given$lambda)) {
    return(learner)
  }
  set_learned(learner, list(lambda = lasso_penalty(learner, rows)))
}

# The penalties that are tried fall from the least that leaves no slope.
lasso_penalty <- function(learner, rows) {
  size <- row_count(rows)
  y <- rows$y - learner$intercept * mean(rows$y)
  x <- ridge_map(learner, rows$x)$x
  top <- max(abs(crossprod(x, y)), 0) / size / learner$parameters$alpha
  if (top == 0 || size < 3) {
    return(if (top == 0) 1 else top)
  }
  lambdas <- top * 10^seq(0, if (ncol(x) < size) -4 else -2, length.out = 33)
  fold <- integer(size)
  fold[order(covariate_ranks(rows), y)] <- rep_len(1:10, size)
  errors <- vapply(unique(fold), function(k) {
    out <- fold == k
    train <- x[!out, , drop = FALSE]
    coefficients <- lasso_solutions(learner, train, y[!out], lambdas)
    misses <- y[out] - cbind(1, x[out, , drop = FALSE]) %*% coefficients
    colSums((misses / max(abs(y)))^2)
  }, lambdas)
  lambdas[best_index(rowSums(errors))]
}

#' @export
learner_train.rdps_lasso <- function(learner, rows, seed) {
  lasso_model(learner, ridge_map(learner, rows$x), rows$y)
}
