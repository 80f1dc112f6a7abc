#' Add rows to a fit, or predict them one by one
#'
#' `update()` adds rows whose outcomes are known. `predict_online()` predicts
#' each row from the fit and all the rows before it.
#'
#' A full system trains on the new rows. Least squares, ridge regression and
#' kernel ridge regression update their factorisation, and other learners
#' refit. What was tuned stays as it is, unless a row brings a new factor level:
#' the design then changes, and the fit is made afresh.
#'
#' A split system, or a binning, adds the rows to its calibration rows.
#'
#' Rows with `NA` are not added.
#'
#' `predict_online()` is fastest for a split system with no `sampling` or
#' `transform`, which takes time in proportion to `n log n`, and for least
#' squares or ridge regression with no groups, `sampling` or tuning rows.
#'
#' @section Adaptation:
#' With `adapt = TRUE`, each quantile or end of an interval is moved by its past
#' misses, as in quantile tracking (Angelopoulos, Candès and Tibshirani, 2023).
#' The share of misses then tends to the nominal one on any bounded sequence,
#' exchangeable or not. That takes the place of the guarantee for each row.
#'
#' The correction counts the misses beyond those expected, in steps of a fifth
#' of the recent mean absolute error, so any units work. An infinite end starts
#' at three such errors from the forecast. Quantiles that would cross are
#' pooled. An end that lies further from the forecast than the errors of the
#' last few dozen rows warrant is first pulled in, so intervals narrow again
#' soon after a wild spell.
#'
#' The rows are taken in their order. They may be a `ts` or a `zoo` object, and
#' there is a warning if a column of dates is not sorted. [rolling_coverage()]
#' shows the result.
#'
#' @param object,fit A fit, of class `rdps_fit`.
#' @param newdata A data frame with the covariates and the outcome. For a fit to
#'   saved predictions, a numeric vector of new predictions.
#' @inheritParams predict.rdps_fit
#' @param ... For a fit to saved predictions, `y` and any `scale`, `groups`,
#'   `ratio` and `clusters`: vectors with an entry for each new prediction.
#'   Otherwise it must be empty.
#' @param adapt `TRUE` or `FALSE`. Whether to correct by past misses, for
#'   intervals and quantiles.
#' @param delay A whole number: how many further rows each outcome is held back
#'   for. A forecast `h` steps ahead needs `h - 1`.
#' @returns `update()` returns a fit. `predict_online()` returns what
#'   [predict()][predict.rdps_fit] does.
#' @examples
#' fit <- lspm(eruptions ~ waiting, faithful[1:30, ])
#' later <- faithful[31:200, ]
#' assess(predict_online(fit, later), later$eruptions, level = 0.9)
#' update(fit, later)
#' @export
update.rdps_fit <- function(object, newdata, ...) {
  fit <- current_format(object)
  check_extra_columns(fit, ...)
  if (missing(newdata) || inherits(newdata, "formula")) {
    fail("argument", "`newdata` must hold the rows to add.")
  }
  add_rows(fit, read_labelled(fit, newdata, ...))
}

read_labelled <- function(fit, newdata, ...) {
  rows <- fit_read(fit, newdata, "newdata", TRUE, ...)
  check_in_support(rows, fit$support, "newdata")
  rows$name <- row_names(newdata, row_count(rows))
  rows
}

# A new level changes the design, and a learner may outgrow its method.
needs_fresh_fit <- function(fit, rows) {
  if (!inherits(fit, "rdps_full")) {
    return(FALSE)
  }
  complete <- is_complete(rows)
  size <- row_count(fit$rows) + sum(complete)
  any(complete & !is.na(rows$unseen)) || size > (fit$learner$most_rows %||% Inf)
}

add_rows <- function(fit, rows) {
  complete <- is_complete(rows)
  dropped <- fit$dropped + sum(!complete)
  if (!is.null(fit$sampling$decay)) {
    rows$time <- fit$sampling$clock + seq_along(complete)
    fit$sampling$clock <- fit$sampling$clock + length(complete)
  }
  if (needs_fresh_fit(fit, rows)) {
    fit <- fresh_fit(fit, slice_rows(rows, complete))
  } else if (any(complete & is.na(rows$unseen))) {
    fit <- fit_grow(fit, slice_rows(rows, complete & is.na(rows$unseen)))
  }
  fit$dropped <- dropped
  fit
}

fresh_fit <- function(fit, new) {
  old <- in_arrival_order(fit$rows)
  input <- list(
    formula = fit$blueprint$formula, dot = fit$blueprint$dot,
    data = bind_frames(raw_frame(old), raw_frame(new))
  )
  # The rows have been warned of as they came.
  fresh <- withCallingHandlers(
    build_full_fit(fit$reduction, input, fit$given, seed = fit$seed),
    rdps_warning_formula = function(w) invokeRestart("muffleWarning")
  )
  id <- fresh$rows$id
  fresh$rows$name <- c(old$name %||% old$id, new$name)[id]
  fresh$excluded <- fit$excluded
  if (!is.null(fit$sampling$decay)) {
    fresh$sampling <- fit$sampling
    fresh$rows$time <- c(old$time, new$time)[id]
    fresh$rows <- with_atom_weights(fresh$sampling, fresh$rows)
  }
  fresh
}
