#' Test forecasts of series on their own past
#'
#' Goes back to earlier origins, makes the fit again from the rows up to each,
#' and forecasts what came next. No forecast sees a later value of any series.
#' [assess()] scores the result, and takes `by = ~ .step` or `by = ~ city`.
#' `plot()` draws those scores.
#'
#' Predictors are taken as known ahead. A series is left out of an origin if it
#' has no value by then, or had ended. Neighbouring origins share their
#' outcomes, and series share their shocks, so a short backtest is noisier than
#' the standard errors of [assess()] say.
#'
#' @param fit A fit from [series_rdps()].
#' @param origins A whole number: how many origins to use. They follow each
#'   other, and the last is one horizon before the end of the data. Or the times
#'   of the origins: a vector of dates, or of two numbers or more.
#' @param x,object The result of `backtest()`.
#' @param level A numeric vector of levels.
#' @param by `NULL`, or a one-sided formula with the groups to score.
#' @param ... For `plot()`, passed to [assess()]. Otherwise it must be empty.
#' @param adapt `TRUE` to adapt from the first origin on, as
#'   [update()][update.rdps_series] does, or `FALSE`.
#' @returns A data frame of class `rdps_backtest`, with a row for each series,
#'   origin and step. It has the columns of [predict()][predict.rdps_series],
#'   with `.origin` and `.outcome`.
#' @examples
#' fit <- series_rdps(cbind(mdeaths, fdeaths), horizon = 3)
#' past <- backtest(fit, origins = 6)
#' head(past)
#' assess(past, level = 0.8, by = ~.step)
#' plot(past)
#' @export
backtest <- function(fit, origins = 12, ..., adapt = FALSE) {
  check_no_dots(...)
  fit <- check_series_fit(fit)
  check_flag(adapt, "adapt")
  adopt_settings(fit$settings)
  history <- fit$history
  calendar <- history$calendar
  counts <- time_counts(history_times(history), calendar)
  cuts <- origin_times(fit, origins, counts)
  ends <- counts[fit$panel$end]
  parts <- vector("list", length(cuts))
  runs <- fit$runs
  ahead <- if (has_predictors(fit)) history$table
  past <- NULL
  cli::cli_progress_bar("Backtesting", total = length(cuts))
  warn_once(for (j in seq_along(cuts)) {
    cut <- time_counts(cuts[j], calendar)
    old <- past
    refit <- refit_series(fit, counts <= cut, runs)
    past <- refit$fit
    runs <- c(runs, past$runs[!names(past$runs) %in% names(runs)])
    if (adapt && !is.null(old)) past <- caught_up(past, old)
    coming <- coming_steps(past, ahead)
    series <- refit$series[coming$series]
    times <- coming$labels[[calendar$name]]
    kept <- which(time_counts(times, calendar) > cut & ends[series] > cut)
    labels <- vec_slice(coming$labels, kept)
    labels$.origin <- cuts[rep(j, length(kept))]
    labels$.outcome <- history$y[history_rows(history, series, times)[kept]]
    ps <- outlook_systems(coming$outlook, past, coming$unbounded)
    parts[[j]] <- list(labels = labels, ps = ps[kept], series = series[kept])
    cli::cli_progress_update()
  })
  part <- function(name) lapply(parts, `[[`, name)
  order <- order(unlist(part("series")))
  labels <- vec_slice(do.call(vctrs::vec_rbind, part("labels")), order)
  ps <- bind_systems(part("ps"))[order]
  result <- labelled_answers(labels, ps, NULL)
  structure(result, class = c("rdps_backtest", "data.frame"))
}

# `counts` are those of the times of the fit's rows.
origin_times <- function(fit, origins, counts) {
  calendar <- fit$history$calendar
  horizon <- fit$panel$horizon
  known <- which(!is.na(fit$history$y))
  ends <- known[c(which.min(counts[known]), which.max(counts[known]))]
  if (is.numeric(origins) && !is.object(origins) && length(origins) == 1) {
    count <- check_count(origins, "origins")
    count <- min(count, diff(counts[ends]) + 1)
    last <- history_times(fit$history)[rep(ends[2], count)]
    times <- later_times(last, seq_len(count) - count - horizon, calendar)
  } else {
    times <- read_times(
      origins, "origins", "origins", calendar$like, calendar$zone
    )
    if (length(times) == 0 || anyNA(times)) {
      reject("origins", "a count, or some times", origins)
    }
    times <- as_time(sort(unique(as.double(unclass(times)))), calendar$like)
  }
  cuts <- time_counts(times, calendar)
  if (min(cuts) < counts[ends[1]] + 3 || max(cuts) >= counts[ends[2]]) {
    fail(
      "argument", "The origins do not fit within the series.",
      x = sprintf(
        "They run from %s, and the values from %s.", describe_span(times),
        describe_span(history_times(fit$history)[ends])
      ),
      i = "Each needs four values up to it, and one after. Use fewer `origins`."
    )
  }
  times
}
