#' @importFrom generics augment
#' @export
generics::augment

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics required_pkgs
#' @export
generics::required_pkgs

#' Tidy a fit
#'
#' Methods for the generics that broom and tidymodels use.
#'
#' @param x A fit, of class `rdps_fit`. `tidy()` takes a [predictive_system]
#'   too.
#' @param newdata,new_data A data frame of rows to predict, under either name.
#' @param level A number between 0 and 1, the level of the intervals.
#' @inheritParams prediction_interval
#' @param ... For `augment()`, passed to [predict()][predict.rdps_fit].
#'   Otherwise not used.
#' @param coefficients `TRUE` for the coefficients, and `FALSE` for the
#'   learner's numeric parameters, such as `lambda`. `NULL` gives the parameters
#'   if there are any.
#' @param conf.int,conf.level `TRUE` or `FALSE`, and a number between 0 and 1:
#'   whether to add `conf.low` and `conf.high` for least squares, and their
#'   level.
#' @returns
#' * `augment()`: `newdata`, with the columns `.pred`, `.pred_lower`,
#'   `.pred_upper`, `.thickness`, `.system`, `.median` and the interval's
#'   `.level` added. `.pred` is the learner's own point forecast, before
#'   calibration. `.median` is that of the calibrated distribution, and so is
#'   corrected for any bias.
#' * `tidy()`: a data frame with `term`, `estimate` and `tuned`. Least squares
#'   adds `std.error`, `statistic` and `p.value`, as for [lm()]: they assume its
#'   model, and have no conformal guarantee. [learner_auto()] gives the
#'   measures in its help. For systems, the data frame of `summary()`, but at
#'   the level 0.95 of [prediction_interval()], where `summary()` and `print()`
#'   use 0.9.
#' * `glance()`: a data frame of one row, with `system`, `learner`, `nobs`,
#'   `dropped`, `groups` and `exact`.
#' * `required_pkgs()`: a character vector, the packages needed to predict.
#' @examples
#' fit <- rdps(mpg ~ wt + hp, mtcars[-(1:4), ], learner_ridge())
#' augment(fit, mtcars[1:4, c("wt", "hp")], level = 0.8)
#' tidy(fit)
#' glance(fit)
#' required_pkgs(fit)
#' @export
augment.rdps_fit <- function(x, newdata = new_data, level = 0.95, ...,
                             new_data = NULL, side = "both",
                             confidence = NULL) {
  ps <- augmented_systems(x, newdata, ...)
  intervals <- augmented_intervals(x, newdata, ps, level, side, confidence, ...)
  with_columns(newdata, augmented_columns(intervals, ps))
}

augmented_systems <- function(fit, newdata, ...) {
  if (is.null(newdata)) {
    fail("argument", "`newdata` is missing.", i = "Give the rows to predict.")
  }
  predict(fit, newdata, type = "system", ...)
}

augmented_intervals <- function(fit, newdata, ps, level, side, confidence, ...,
                                joint = FALSE) {
  level <- check_probability(level, "level", single = TRUE)
  asked <- list(level = level, side = check_side(side), confidence = confidence)
  asked$joint <- if (!isFALSE(joint)) joint
  if (asked$side != "symmetric") {
    return(rlang::exec(prediction_interval, ps, !!!asked))
  }
  # predict() has spoken of the rows already.
  suppressWarnings(
    rlang::exec(predict, fit, newdata, "interval", !!!asked, ...),
    classes = c("rdps_warning_unbounded", "rdps_warning_missing")
  )
}

augmented_columns <- function(intervals, ps) {
  c(
    intervals[c(".pred", ".pred_lower", ".pred_upper")],
    list(.thickness = thickness(ps), .system = ps),
    list(.median = system_medians(ps), .level = intervals$.level)
  )
}

with_columns <- function(newdata, added) {
  out <- if (is.data.frame(newdata)) {
    newdata
  } else if (is.null(dim(newdata))) {
    new_frame(list(), length(added[[1]]))
  } else {
    as_frame(newdata, "newdata")
  }
  for (name in names(added)) out[[name]] <- added[[name]]
  out
}

#' @rdname augment.rdps_fit
#' @export
tidy.rdps_fit <- function(x, ..., coefficients = NULL, conf.int = FALSE,
                          conf.level = 0.95) {
  check_no_dots(...)
  fit <- current_format(x)
  learner <- learner_of(fit)
  numbers <- Filter(is_number, learner$parameters)
  importance <- importance_of(fit)
  if (!is.null(importance)) {
    overall <- list(
      `(bend)` = importance$bend, `(linearity)` = importance$linearity
    )
    members <- importance$weights
    if (!is.null(members)) names(members) <- sprintf("(%s)", names(members))
    numbers <- c(overall, importance$relevance, members)
    if (length(learner$learned) > 0) learner$learned <- names(numbers)
  }
  estimates <- if (is.null(coefficients)) {
    if (length(numbers) == 0) coefficients_of(fit)
  } else if (check_flag(coefficients, "coefficients")) {
    check_has_coefficients(fit)
  }
  if (check_flag(conf.int, "conf.int") && is.null(estimates$std.error)) {
    fail(
      "unsupported", "Only least squares has intervals for its coefficients."
    )
  }
  if (!conf.int && !missing(conf.level)) {
    warn_ignored("conf.level", "on its own", "Give `conf.int = TRUE`")
  }
  if (is.null(estimates)) {
    return(data.frame(
      term = as.character(names(numbers)),
      estimate = as.double(unlist(numbers)),
      tuned = names(numbers) %in% learner$learned
    ))
  }
  out <- data.frame(
    estimates[c("term", "estimate")], tuned = logical(nrow(estimates))
  )
  if (is.null(estimates$std.error)) {
    return(out)
  }
  level <- check_probability(conf.level, "conf.level", single = TRUE)
  cbind(out, classical_tests(estimates, if (conf.int) level))
}

classical_tests <- function(estimates, level) {
  freedom <- attr(estimates, "freedom")
  out <- estimates["std.error"]
  out$statistic <- estimates$estimate / estimates$std.error
  out$p.value <- 2 * stats::pt(-abs(out$statistic), freedom)
  if (!is.null(level)) {
    margin <- stats::qt((1 + level) / 2, freedom) * estimates$std.error
    out$conf.low <- estimates$estimate - margin
    out$conf.high <- estimates$estimate + margin
  }
  out
}

#' @rdname augment.rdps_fit
#' @export
tidy.predictive_system <- function(x, level = 0.95, ...) {
  summary(x, level, ...)
}

#' @rdname augment.rdps_fit
#' @export
glance.rdps_fit <- function(x, ...) {
  warn_dots(...)
  x <- current_format(x)
  data.frame(
    system = x$title,
    learner = learner_of(x)$label %||%
      if (is.null(x$forecaster)) NA_character_ else format(x$forecaster),
    nobs = row_count(x$rows),
    dropped = x$dropped,
    groups = max(length(unique(x$rows$group)), 1L),
    exact = is.null(caveats_of(x$notes))
  )
}

#' @rdname augment.rdps_fit
#' @export
required_pkgs.rdps_fit <- function(x, ...) {
  x <- current_format(x)
  models <- list(model_of(x), x[["scale_model"]], x[["models"]][[1]][["model"]])
  boxes <- Filter(function(m) inherits(m, "rdps_black_box_model"), models)
  learners <- c(
    list(learner_of(x), x[["scale"]]), lapply(boxes, `[[`, "learner")
  )
  unique(c(
    "rdps", unlist(lapply(Filter(is_learner, learners), `[[`, "packages")),
    x$forecaster$packages,
    unlist(lapply(Filter(is.function, x$transform), code_packages)),
    unlist(lapply(x$blueprint$sets, function(set) {
      code_packages(as.expression(set$expressions), set$env)
    }))
  ))
}
