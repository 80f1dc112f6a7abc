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
#' Rows with `NA` are not added, unless the fit [takes gaps][tables]. The rows
#' meet the same [guards] as those that the fit was made from, so there is a
#' warning if it has used them already.
#'
#' `predict_online()` is fastest for a split system with no `sampling` or
#' `transform`, which takes time in proportion to `n log n`, and for least
#' squares or ridge regression with no groups, `sampling` or tuning rows.
#'
#' @section Under a shift:
#' A fit with [sampling_shift()] has rows from one population, the *source*, and
#' predicts for another, the *target*. Tell `update()` which the added rows are
#' `from`. Rows from the source are weighted by the ratio, as the first ones
#' were. Rows from the target need no correction: each of them, and the new row,
#' then weighs as much as the average source row. That guarantee is approximate,
#' and the fit says so. `predict_online()` takes its rows to be from the target.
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
#'   `ratio`, `clusters` and `within`, with an entry or a row for each new
#'   prediction. Otherwise it must be empty.
#' @param from A string, `"source"` or `"target"`, for a fit with
#'   [sampling_shift()]. `NULL` means the source, with a warning.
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
update.rdps_fit <- function(object, newdata, ..., from = NULL) {
  fit <- current_format(object)
  if (!missing(newdata) && inherits(newdata, "formula")) {
    fail("argument", "`newdata` must hold the rows to add.")
  }
  target <- if (!is.null(from)) {
    check_choice(from, c("source", "target"), "from") == "target"
  }
  batch <- given_batch(fit, newdata, "added", ..., .target = target)
  taken <- take_rows(fit, batch, "added")
  sealed(add_rows(taken$fit, taken$rows, isTRUE(target)))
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

# `rows` have met the guards. Under a shift, they may be from its `target`.
add_rows <- function(fit, rows, target = FALSE) {
  complete <- is_complete(rows)
  extended <- sampling_extend(fit$sampling, fit$rows, rows, target)
  fit$sampling <- extended$sampling
  fit$rows <- extended$old
  rows <- extended$new
  fit$dropped <- fit$dropped + sum(!complete)
  fit <- with_kept_lattice(fit, rows)
  usable <- complete & is.na(rows$unseen)
  if (needs_fresh_fit(fit, rows)) {
    fit <- fresh_fit(fit, slice_rows(rows, complete))
  } else if (any(usable)) {
    fit <- fit_grow(fit, slice_rows(rows, usable))
  }
  if (!is.null(fit$left_out)) {
    fit$left_out <- fit$left_out + sum(complete & !usable)
  }
  fit$sampling <- sampling_extended(fit$sampling, fit$rows)
  fit
}

# What the guards have said and remembered of the rows stays as it is.
fresh_fit <- function(fit, new) {
  old <- in_arrival_order(fit$rows)
  old$name <- old$name %||% old$id
  kept <- c("data", "response", "name", "time", "target", "id")
  all <- bind_rows(old[names(old) %in% kept], new)
  for (name in names(fit$blueprint$closed)) {
    old <- fit$blueprint$closed[[name]]
    all$data[[name]] <- with_sorted_levels(all$data[[name]], old)
  }
  input <- c(fit$blueprint[c("formula", "dot")], list(data = raw_frame(all)))
  input$gaps <- fit$blueprint$gaps
  earlier <- list(seed = fit$seed, target = all$target)
  fresh <- suppressWarnings(
    build_full_fit(fit$reduction, input, fit$given, earlier = earlier),
    classes = paste0(
      "rdps_warning_", c("formula", "validity", "labels", "wild")
    )
  )
  id <- fresh$rows$id
  fresh$rows$name <- all$name[id]
  if (sampling_is_timed(fit$sampling)) {
    fresh$sampling <- fit$sampling
    fresh$rows$time <- all$time[id]
    fresh$rows <- with_atom_weights(fresh$sampling, fresh$rows)
  }
  for (name in c("dropped", "excluded", "used", "ranges", "labels")) {
    fresh[[name]] <- fit[[name]]
  }
  # with_conditioning() speaks of this caveat if it is new.
  own <- without_note(caveats_of(fresh$notes), "ill_conditioned")
  fresh$notes <- with_notes(fit$notes, own)
  with_conditioning(fresh)
}
