#' Coverage over time
#'
#' The share of outcomes that their intervals covered, in a moving window. The
#' plot shades where that share lies 95% of the time if misses are independent.
#'
#' @param intervals A data frame of intervals from [predict_online()] or
#'   [prediction_interval()], or a [predictive_system].
#' @param y The outcomes in their order: a numeric vector or a `ts`.
#' @param window A whole number of rows. Those with no interval or no outcome
#'   are left out first.
#' @param time `NULL`, or a vector of times or dates, one for each outcome.
#'   `NULL` takes those of a `ts`, or else the rows' numbers.
#' @param level A numeric vector of levels, if `intervals` is a system.
#' @param x,object The result of `rolling_coverage()`.
#' @param ... Must be empty.
#' @returns `rolling_coverage()` returns a data frame of class `rdps_rolling`,
#'   with `time`, `level`, `window` and `coverage`, from the end of the first
#'   whole window. `plot()` returns a ggplot object.
#' @examples
#' lake <- ts.intersect(level = LakeHuron, before = lag(LakeHuron, -1))
#' later <- window(lake, 1901)
#' fit <- lspm(level ~ before, window(lake, end = 1900))
#' intervals <- predict_online(fit, later, "interval", 0.8, adapt = TRUE)
#' plot(rolling_coverage(intervals, later[, "level"], window = 25))
#' @export
rolling_coverage <- function(intervals, y, window = 100, time = NULL,
                             level = 0.9) {
  if (is.null(time) && inherits(y, c("ts", "zoo"))) time <- stats::time(y)
  if (is_system(intervals)) {
    y <- read_outcomes(y, intervals)
    intervals <- prediction_interval(intervals, level)
  } else if (!missing(level)) {
    warn_ignored("level", "on intervals that have their own", "Give systems")
  }
  columns <- c(".row", ".level", ".pred_lower", ".pred_upper")
  if (!is.data.frame(intervals) || !all(columns %in% names(intervals))) {
    reject("intervals", "the result of `predict_online()`", intervals)
  }
  window <- check_count(window, "window")
  size <- max(intervals$.row, 0)
  time <- check_length(time %||% seq_len(size), size, "time", "row")
  if (is_survival(y)) y <- uncensored(y)
  y <- check_parallel(y, size, "y", "row")
  intervals$covered <- is_covered(intervals, y[intervals$.row])
  intervals <- intervals[!is.na(intervals$covered), ]
  curves <- lapply(split(intervals, intervals$.level), function(rows) {
    ends <- which(seq_len(nrow(rows)) >= window)
    sums <- c(0, cumsum(rows$covered))
    data.frame(
      time = time[rows$.row[ends]], level = rows$.level[ends],
      window = rep(window, length(ends)),
      coverage = (sums[ends + 1] - sums[ends + 1 - window]) / window
    )
  })
  curves <- do.call(rbind, unname(curves))
  if (NROW(curves) == 0) {
    reject("window", "at most the number of rows with an outcome", window)
  }
  structure(curves, class = c("rdps_rolling", "data.frame"))
}
