#' Linear quantile regression
#'
#' The exact minimiser of the quantile loss. An extreme outcome barely moves it,
#' so it needs no robust step.
#'
#' The fit follows the trial outcome by parametric linear programming. Where the
#' minimiser is not unique, it is the one with the smallest last coefficient,
#' then the smallest before that, and so on, which favours no row.
#'
#' @param tau A number between 0 and 1, the quantile to fit.
#' @inherit learner_ols return
#' @family learners
#' @examples
#' fit <- rdps(dist ~ speed, cars, learner_quantile())
#' predict(fit, data.frame(speed = 15))
#' @export
learner_quantile <- function(tau = 0.5) {
  new_learner(
    "learner_quantile()", "quantile regression",
    list(tau = check_probability(tau, "tau", single = TRUE)), "rdps_quantile",
    exact = "none", residuals = "fitted", basis_free = TRUE
  )
}

#' @export
learner_train.rdps_quantile <- function(learner, rows, seed) {
  basis <- linear_basis(rows$x, learner$intercept)
  centre <- if (learner$intercept) middle_value(rows$y) else 0
  model <- list(
    basis = basis, x = basis_points(basis, rows$x)$x, y = rows$y - centre,
    centre = centre, tau = learner$parameters$tau
  )
  solution <- in_core(cpp_fit_quantile(model))
  new_model(c(model, solution), quantile_fields, "rdps_quantile_model")
}

#' Online quantile regression
#'
#' One pass of subgradient steps through the rows in random order,
#' `b <- b + step * (tau - (y <= sum(b * x))) * x`, averaged over `runs` orders.
#' The orders come from a seed that is drawn at fit time.
#'
#' By default the predictors are standardised, the fit starts at the outcome's
#' `tau`-quantile, and the steps are in proportion to the outcome's mean
#' absolute deviation, so any units work. Those are learned from `tuning`, or
#' else from the training rows, and never from the trial outcome.
#'
#' @inheritParams learner_quantile
#' @param runs A whole number of random orders.
#' @param step `NULL`, or a positive number. With a number, nothing is learned:
#'   the fit starts at zero, in the data's own units, and step `j` is
#'   `step / sqrt(j)`.
#' @inherit learner_ols return
#' @family learners
#' @examples
#' set.seed(1)
#' fit <- rdps(dist ~ speed, cars, learner_online_quantile(runs = 20))
#' predict(fit, data.frame(speed = 15))
#' @export
learner_online_quantile <- function(tau = 0.5, runs = 10, step = NULL) {
  parameters <- list(
    tau = check_probability(tau, "tau", single = TRUE),
    runs = check_count(runs, "runs"),
    step = check_positive(step, "step")
  )
  new_learner(
    "learner_online_quantile()", "online quantile regression", parameters,
    "rdps_online",
    exact = "none", residuals = "fitted", random = TRUE
  )
}

#' @export
learner_tune.rdps_online <- function(learner, rows) {
  automatic <- is.null(learner$parameters$step)
  learner <- learn_standardization(learner, rows$x, automatic)
  learner$start <- 0
  if (!learner$intercept) {
    # Uncentred columns are scaled by their size, so that the steps stay stable.
    learner$spread <- sqrt(learner$spread^2 + learner$centre^2)
    learner$centre <- 0 * learner$centre
  } else if (automatic) {
    rank <- ceiling(learner$parameters$tau * row_count(rows))
    learner$start <- sort(rows$y)[rank]
  }
  step <- 2 * mean(abs(rows$y - learner$start)) / sqrt(ncol(rows$x) + 1)
  set_learned(learner, list(step = step))
}

#' @export
learner_train.rdps_online <- function(learner, rows, seed) {
  x <- online_design(learner, rows$x)
  model <- c(learner$parameters, list(
    map = learner[c("centre", "spread", "intercept")],
    x = x, y = rows$y - learner$start, centre = learner$start, seed = seed,
    sorted = order(covariate_ranks(list(id = rows$id, x = x)), rows$y),
    tie = 1e-6 * learner$parameters$step
  ))
  schedule <- online_schedule(model, nrow(x))
  model$coefficients <- in_core(cpp_fit_online(model, schedule))
  new_model(model, online_fields, "rdps_online_model")
}
