#' Parametric survival regression
#'
#' Fits `survival::survreg()`, for [censored outcomes][censoring] in
#' [split_rdps()]. The distribution only guides the forecasts: the guarantee
#' holds whether it is right or not. A saved fit does not need the survival
#' package to predict. An event at time 0 has no logarithm, so it is fitted as
#' one that came no later than the first positive time.
#'
#' @param dist A string. `"weibull"`, `"exponential"`, `"lognormal"` and
#'   `"loglogistic"` model the logarithm of a positive outcome. `"gaussian"`,
#'   `"logistic"` and `"t"` model the outcome itself.
#' @inherit learner_ols return
#' @family learners
#' @examplesIf requireNamespace("survival", quietly = TRUE)
#' library(survival)
#' set.seed(1)
#' fit <- split_rdps(Surv(time, status) ~ age + sex, lung, learner_survreg())
#' median(predict(fit, data.frame(age = 60, sex = 1:2)))
#' @export
learner_survreg <- function(dist = "weibull") {
  logged <- c("weibull", "exponential", "lognormal", "loglogistic")
  dist <- check_choice(dist, c(logged, "gaussian", "logistic", "t"), "dist")
  new_learner(
    "learner_survreg()", "survival regression", list(dist = dist),
    "rdps_survreg",
    basis_free = TRUE, censored = TRUE,
    support = if (dist %in% logged) c(0, Inf)
  )
}

#' @export
learner_train.rdps_survreg <- function(learner, rows, seed) {
  check_installed("survival", "`learner_survreg()`")
  logged <- !is.null(learner$support)
  limits <- rows$limits %||% cbind(rows$outcome, rows$outcome)
  if (logged) {
    check_positive_times(learner, limits, rows)
    limits <- without_zero_times(limits)
  } else {
    limits <- limits - rows$offset
  }
  limits[is.infinite(limits) | logged & limits == 0] <- NA
  basis <- linear_basis(rows$x, learner$intercept)
  # A row that is censored at 0 says nothing.
  known <- !is.na(limits[, 1]) | !is.na(limits[, 2])
  data <- list(
    y = survival::Surv(limits[known, 1], limits[known, 2], type = "interval2"),
    x = basis_points(basis, rows$x)$x[known, , drop = FALSE] * sqrt(sum(known))
  )
  fitted <- in_user_code(what = "`learner_survreg()`", {
    steady_survreg(data, learner$parameters$dist, logged)
  })
  coefficients <- unname(fitted$coefficients) * sqrt(sum(known))
  model <- list(
    basis = basis, logged = logged,
    coefficients = replace(coefficients, is.na(coefficients), 0)
  )
  types <- c(basis = "list", logged = "flag", coefficients = "number")
  new_model(model, types, "rdps_survreg_model")
}

# From its own start, survreg() now and then runs off on the Weibull likelihood.
# The normal one is easier, and its fit is a better start.
steady_survreg <- function(data, dist, logged) {
  run <- function(dist, ...) {
    survival::survreg(y ~ 0 + x, data, dist = dist, ...)
  }
  tryCatch(run(dist), warning = function(w) {
    normal <- suppressWarnings(run(if (logged) "lognormal" else "gaussian"))
    start <- c(
      normal$coefficients, if (dist != "exponential") log(normal$scale)
    )
    run(dist, init = if (all(is.finite(start))) start, maxiter = 100)
  })
}

check_positive_times <- function(learner, limits, rows) {
  bad <- which(limits[, 2] < 0 | is.finite(limits[, 1]) & limits[, 1] < 0)
  if (length(bad) > 0 || any(rows$offset != 0)) {
    fail(
      "data", "The \"%s\" distribution needs positive outcomes, and no offset.",
      learner$parameters$dist,
      x = if (length(bad) > 0) sprintf("See %s.", name_rows(rows$id[bad])),
      i = "Use `learner_survreg(\"gaussian\")`, or correct the values."
    )
  }
}

#' @export
model_predict.rdps_survreg_model <- function(model, rows) {
  points <- basis_points(model$basis, rows$x)$x
  linear <- combine_columns(points, model$coefficients)
  if (model$logged) exp(clamp(linear, c(-300, 300))) else linear
}

#' @export
model_shape.rdps_survreg_model <- function(model, rows) {
  if (model$logged) ratio_shape(model_predict(model, rows))
}

#' @export
model_coefficients.rdps_survreg_model <- function(model) {
  design_coefficients(model$basis, model$coefficients, 0)
}
