#' Forecasts of series
#'
#' `predict()` gives a predictive system for each series and step. `simulate()`
#' draws scenarios for all of them together, and `predict_total()` gives the
#' distribution of their sums.
#'
#' Scenarios keep the dependence that the past errors had, along each series and
#' across series. So they can be summed, or run through any calculation of your
#' own. Like the systems, they are approximate. A total rests on few independent
#' past errors, and `predict_total()` widens it to allow for that. It uses 2,000
#' scenarios, which are the same in every call.
#'
#' Each series is forecast from its own last value. If some end earlier than the
#' rest, their steps are at earlier times, and a total of everything mixes
#' those. To add up the same times of each, give `between`, and fit with a
#' `horizon` that takes every series to the end of that period. `summary()` of
#' the fit says when each series ends.
#'
#' @param object,fit A fit from [series_rdps()].
#' @param newdata `NULL`, or a data frame with the times ahead and their
#'   predictors. If it lacks the columns that name the series, it serves them
#'   all. A step with a missing predictor gets a missing system, and one with a
#'   new level an unbounded one, each with a warning.
#' @param type A string: `"system"`, `"interval"` or `"quantile"`.
#' @inheritParams prediction_interval
#' @inheritParams quantile.predictive_system
#' @inheritParams simulate.predictive_system
#' @param by `NULL` for one total of everything, or a one-sided formula in the
#'   columns of `predict()`. `~ .step` sums the series at each step, and
#'   `~ city` sums the steps of each city.
#' @param between `NULL` for every step, or a vector with the first and the last
#'   time to add up. There is a warning if some series is not forecast for all
#'   of that period.
#' @param ... Must be empty.
#' @returns `predict()` returns a data frame, by series and then by step. It has
#'   the columns that name the series, the time, and `.step`. Then comes
#'   `.system`, a [predictive_system]; or the columns of
#'   [prediction_interval()]; or a column for each quantile. The point forecast
#'   is the median, or that of your `forecaster`.
#'
#'   `predict_total()` returns the same, with the columns of `by` in front.
#'   `simulate()` returns a numeric matrix, with a row for each row of
#'   `predict()` and a column for each scenario.
#' @examples
#' fit <- series_rdps(cbind(mdeaths, fdeaths), horizon = 3)
#' predict(fit)
#' predict(fit, type = "interval", level = c(0.8, 0.95))
#' predict_total(fit, by = ~.step)
#' simulate(fit, 4, seed = 1)
#' @export
predict.rdps_series <- function(object, newdata = NULL,
                                type = c("system", "interval", "quantile"),
                                level = 0.95, probs = c(0.1, 0.5, 0.9),
                                side = c("both", "lower", "upper", "symmetric"),
                                bound = c("crisp", "lower", "upper"), ...) {
  check_no_dots(...)
  fit <- check_series_fit(object)
  request <- new_request(type, level, probs, side, bound)
  warn_if_not_requested(
    request,
    level = !missing(level), probs = !missing(probs), side = !missing(side),
    bound = !missing(bound)
  )
  coming <- coming_steps(fit, newdata)
  ps <- outlook_systems(coming$outlook, fit, coming$unbounded)
  labelled_answers(coming$labels, ps, request)
}

labelled_answers <- function(labels, ps, request) {
  answers <- answer_request(ps, request)
  if (is.null(request)) {
    answers <- list(.system = answers)
  } else if (request$type == "interval") {
    labels <- vec_slice(labels, answers$.row)
  } else {
    answers <- as_frame(answers, "probs")
  }
  new_frame(c(labels, answers), nrow(labels))
}

# For each series and step: its `labels`, its `series`, and its row of the
# `outlook`. Where the clocks change, two steps can share a `slot` of the
# horizon.
coming_steps <- function(fit, newdata) {
  adopt_settings(fit$settings)
  panel <- fit$panel
  calendar <- fit$history$calendar
  horizon <- panel$horizon
  series <- rep(seq_along(panel$last), each = horizon)
  step <- rep_len(seq_len(horizon), length(series))
  ends <- vec_slice(history_times(fit$history), panel$end[series])
  times <- later_times(ends, step, calendar)
  own <- stats::setNames(list(times, step), c(calendar$name, ".step"))
  labels <- new_frame(c(vec_slice(fit$history$keys, series), own), length(step))
  slot <- clock_counts(times, calendar) - clock_counts(ends, calendar)
  slot <- clamp(slot, c(1, horizon))

  outlook <- fit[["ahead"]]
  rows <- list(missing = FALSE, unseen = NA)
  if (has_predictors(fit)) {
    rows <- coming_predictors(fit, newdata, series, times)
    panel$x[panel$last[series] + slot, ] <- rows$x
    outlook <- series_outlook(fit, panel)
  } else if (!is.null(newdata)) {
    warn_ignored("newdata", "on a fit with no predictors", "Call `update()`")
  }
  if (!is.null(fit$issued)) outlook <- adapted_outlook(fit, outlook)
  if (any(slot != step)) {
    outlook <- slice_outlook(outlook, (series - 1) * horizon + slot)
  }
  unbounded <- which(!is.na(rows$unseen))
  outlook$forecast[c(which(rows$missing), unbounded)] <- NA
  list(
    labels = labels, series = series, outlook = outlook, unbounded = unbounded
  )
}

# The predictors at these `times` of these `series`, from `newdata` or else from
# the fit's own rows.
coming_predictors <- function(fit, newdata, series, times) {
  history <- fit$history
  blueprint <- fit$blueprint
  time <- history$calendar$name
  table <- history$table
  at <- history_rows(history, series, times)
  if (!is.null(newdata)) {
    shared <- !any(names(history$keys) %in% colnames(newdata))
    table <- new_series_rows(fit, newdata, long = FALSE, shared)
    own <- if (shared) integer(nrow(table)) else history_series(history, table)
    find <- function(series, times) {
      match_times(series, times, own, table[[time]], history$calendar)
    }
    repeated <- which(find(own, table[[time]]) != seq_along(own) & !is.na(own))
    if (length(repeated) > 0) {
      fail(
        "data", "The time %s comes twice in `newdata`, for one series.",
        format(table[[time]][repeated[1]])
      )
    }
    at <- find(series * !shared, times)
  }
  # The times and the series' own labels are known ahead already.
  known <- new_frame(vec_slice(history$keys, series), length(series))
  known[[time]] <- times
  wanted <- setdiff(blueprint$columns, names(known))
  if (length(wanted) > 0 && all(is.na(at))) {
    fail(
      "data", "The fit needs %s at the times ahead.", ticked(wanted),
      i = sprintf(
        "Give `newdata` with those and with `%s`, from %s.", time,
        format(times[1])
      )
    )
  }
  known[wanted] <- vec_slice(select_columns(table, wanted, "newdata"), at)
  rows <- encode_rows(blueprint, known, "newdata", "x")
  rows$missing <- row_any(is.na(rows$x)) & is.na(rows$unseen)
  warn_of_steps <- function(kind, at, what) {
    if (length(at) > 0) {
      caution(
        kind, "There is no forecast for %s of %s.",
        count_of(length(at), "step"),
        name_series(history$keys, unique(series[at])),
        x = sprintf("The first, at %s, has %s.", format(times[at[1]]), what)
      )
    }
  }
  warn_of_steps("series", which(rows$missing), "no row or a missing predictor")
  new <- which(!is.na(rows$unseen))
  warn_of_steps("unbounded", new, paste("the new", rows$unseen[new[1]]))
  rows
}

# `newdata` as a table whose keys and times are like the fit's. If its rows are
# `shared`, it has no keys.
new_series_rows <- function(fit, newdata, long, shared = FALSE) {
  given <- fit$given
  if (shared) given$series <- character()
  if (is_timed(newdata)) {
    newdata <- timed_table(newdata, long)
  } else if (long && is.vector(newdata, "numeric")) {
    # Plain values follow the last row.
    last <- utils::tail(history_times(fit$history), 1)
    steps <- seq_along(newdata)
    time <- later_times(rep(last, length(steps)), steps, fit$history$calendar)
    newdata <- list(time = time, value = newdata)
  }
  data <- as_frame(newdata, "newdata")
  data <- series_columns(data, given, "newdata", fit$history$calendar)
  keys <- given$series
  data[keys] <- conform_keys(data[keys], fit$history$keys, "newdata")
  data
}

#' @rdname series_rdps
#' @export
summary.rdps_series <- function(object, ...) {
  check_no_dots(...)
  fit <- check_series_fit(object)
  adopt_settings(fit$settings)
  history <- fit$history
  known <- which(!is.na(history$y))
  series <- history$series[known]
  times <- history_times(history)[known]
  counts <- tabulate(series)
  own <- list(
    .first = times[!duplicated(series)],
    .last = times[!duplicated(series, fromLast = TRUE)], .n = counts,
    .n_missing = as.integer(fit$panel$last - fit$panel$first + 1 - counts)
  )
  new_frame(c(history$keys, own), length(counts))
}

#' @export
print.rdps_series <- function(x, ...) {
  fit <- check_series_fit(x)
  panel <- fit$panel
  history <- fit$history
  sizes <- tabulate(history$series[!is.na(history$y)])
  gaps <- sum(panel$last - panel$first + 1) - sum(sizes)
  print_details(series_title, c(
    Formula = deparse1(fit$given$formula),
    Data = paste0(
      big_number(length(sizes)), " series of ", describe_span(sizes), " values",
      if (gaps > 0) paste(", with", big_number(gaps), "missing in between")
    ),
    `Last time` = describe_span(history_times(history)[panel$end]),
    Horizon = sprintf(
      "%s of %s", count_of(panel$horizon, "step"),
      describe_step_of_time(history$calendar)
    ),
    Season = if (length(panel$periods) > 0) {
      paste(in_words(panel$periods), "steps")
    } else {
      "none; give `period` if there is one"
    },
    Forecasts = paste0(
      if (is.null(fit$runs)) "exponential smoothers" else "your forecaster",
      ", calibrated on ", count_of(fit$origins, "past origin")
    ),
    Adapted = describe_adaptation(fit),
    Support = if (any(is.finite(fit$support))) describe_span(fit$support),
    Guarantee = describe_guarantee(new_note("series"), remark = c(
      "It is an average over series and times, and no promise for any one.",
      describe_jumps(fit$jumps), describe_inferred(fit$lattice, FALSE)
    ))
  ))
  invisible(x)
}

# Fewer than this would hardly move even a 99% interval.
describe_jumps <- function(share) {
  if (share >= 0.001) {
    sprintf(
      "Of the past errors, %s were jumps far beyond their series' usual ones,
      which no interval allows for in full.", percent(signif(share, 2))
    )
  }
}
