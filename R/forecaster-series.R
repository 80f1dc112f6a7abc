# Runs the user's own `forecaster(y, h)` from many origins.

# The series as a forecaster gets it: a ts, with its gaps bridged by lines.
past_series <- function(panel, first, last, clock, calendar) {
  y <- in_core(cpp_adjusted_past(panel, first, last))
  if (anyNA(y)) y <- stats::approx(y, xout = seq_along(y))$y
  period <- c(panel$periods, 1)[1]
  # A ts counts in cycles. Those are true years where the times allow it.
  year <- switch(calendar$axis, number = 1, month = 12, 0)
  end <- if (abs(period * calendar$step - year) < 1e-6) {
    calendar$start / year + clock / period
  } else {
    1 + clock / period
  }
  stats::ts(y, end = round(end * period) / period, frequency = period)
}

# The forecasts, or the words of the failure.
run_forecaster <- function(i, pasts, forecaster, horizon) {
  found <- tryCatch(
    with_seed(1L, forecaster(pasts[[i]], horizon)),
    error = identity
  )
  if (inherits(found, "error")) {
    return(conditionMessage(found))
  }
  if (inherits(found, "forecast")) found <- found$mean
  if (!is.numeric(found) || length(found) != horizon) {
    return(sprintf(
      "It gave %s, and not %s.", show_value(found), count_of(horizon, "number")
    ))
  }
  if (!all(is.finite(found))) "It gave a missing or infinite value." else found
}

# A list with the result for each of `origins`, named by the hash of what the
# forecaster got. Those among the `earlier` ones are not run again.
forecaster_runs <- function(forecaster, panel, origins, calendar, earlier) {
  pasts <- Map(
    past_series, list(panel), origins$first, origins$last, origins$clock,
    list(calendar)
  )
  keys <- vapply(pasts, rlang::hash, "")
  new <- which(!keys %in% names(earlier) & !duplicated(keys))
  runs <- warn_once(class = "warning", run_tasks(
    length(new), run_forecaster, "Forecasting", pasts[new], forecaster,
    panel$horizon
  ))
  plain <- lapply(runs, function(x) if (is.numeric(x)) as.double(x) else x)
  c(earlier, stats::setNames(plain, keys[new]))[keys]
}

has_failed <- function(runs) vapply(runs, is.character, NA, USE.NAMES = FALSE)

# A row for each run, with 0 in place of a failure's forecasts.
run_matrix <- function(runs, horizon) {
  runs[has_failed(runs)] <- list(numeric(horizon))
  t(matrix(as.double(unlist(runs, use.names = FALSE)), horizon))
}

report_failures <- function(runs, origins, keys) {
  failed <- has_failed(runs)
  if (!any(failed)) {
    return(invisible())
  }
  last <- origins$lag == 0
  if (all(failed[last])) {
    fail(
      "learner", "`forecaster` failed on %s.",
      name_series(keys, origins$series[last]),
      x = runs[last][[1]],
      i = "It must take a `ts` and a number `h`, and give `h` forecasts."
    )
  }
  caution(
    "series", "`forecaster` failed from %s of %s.", big_number(sum(failed)),
    count_of(length(runs), "origin"),
    x = runs[failed][[1]],
    i = if (any(failed & last)) {
      sprintf(
        "There is no forecast for %s.",
        name_series(keys, origins$series[failed & last])
      )
    } else {
      "The other origins calibrate."
    }
  )
}
