#' Forecast one series or many, many steps ahead
#'
#' Gives each series a predictive distribution at each step after its last
#' value. There is nothing to set but the horizon. The past errors of all the
#' series are pooled, so a short series borrows from the long ones.
#'
#' It forecasts each series from many past origins, by an average of exponential
#' smoothers. Forests learn from those errors how the next ones are likely to be
#' spread. The errors of series that a forest has not seen then calibrate it,
#' step by step. The result does not depend on the random seed, or on the order
#' of the rows.
#'
#' **The guarantee is approximate.** Intervals cover as often as they say if the
#' coming errors are like the past ones, and that is an average over series and
#' times. Check it with [backtest()]. For coverage of each series in the long
#' run, use [update()][update.rdps_series] with `adapt = TRUE`.
#'
#' @section Series as they come:
#' * Times may be numbers, dates, date-times, text such as `"2024-01-31"`, or
#'   the months and quarters of zoo and tsibble. They must be evenly spaced, and
#'   a series may have each only once. Daily rows that skip every weekend are
#'   read as weekdays. Hours follow the local clock when it changes.
#' * A time with no row, or with `NA`, is unknown. It is not 0.
#' * Each series is forecast from its own last value, wherever the others end.
#' * A series that is constant, or has under four values, is answered with a
#'   warning. One that has no value is left out, with a warning.
#' * A sudden jump in one series, as after a change of units, widens the tails
#'   of the others, but only by a bounded amount. The printout says how common
#'   such jumps were. With few series, it is better to cut off the part before
#'   the jump.
#' * If every value is a whole number, so is every forecast quantile. If none is
#'   negative, no forecast is. `resolution` and `support` override those.
#'
#' @section Predictors:
#' The right of the formula names predictors that are known ahead, such as
#' prices or holidays. Each series gets its own regression on them, and the
#' forests see them too. Their coming values go in the `newdata` of
#' [predict()][predict.rdps_series], or in rows of `data` that have no outcome
#' yet. Do not add lags or a season: those are found anyway.
#'
#' @section Your own forecaster:
#' `forecaster` takes the place of the smoothers. It gets a `ts` whose gaps are
#' bridged by straight lines, less the effects of any predictors. It is run from
#' the end of each series, and from about 48 past origins of each, up to about
#' 1,000 in all. The runs follow your `future::plan()`, and are kept, so
#' [update()][update.rdps_series] and [backtest()] make only the new ones.
#'
#' @param formula A formula such as `sales ~ 1`, or `sales ~ price + holiday`.
#'   Or the series themselves: a `ts` or a zoo object with one column or many, a
#'   numeric vector, or a tsibble with one column of values.
#' @param data A data frame or a tsibble with a row for each series and time. Or
#'   a `ts` whose columns are the outcome and the predictors of one series.
#' @param time A one-sided formula such as `~ date`. It may be `NULL` if `data`
#'   knows its times, or has just one column of dates.
#' @param series `NULL` for one series, or a one-sided formula such as
#'   `~ shop + product` with the columns that tell them apart.
#' @param horizon A whole number of steps to forecast.
#' @param ... Must be empty.
#' @param period `NULL`, or a numeric vector with the number of steps in each
#'   season, such as `12` or `c(24, 168)`. Use `1` for none. `NULL` takes a day,
#'   a week or a year from the times. Whole numbers as times suggest no season.
#' @param forecaster `NULL`, or a function `forecaster(y, h)` that takes a `ts`
#'   and returns `h` point forecasts, or an object of the forecast package.
#' @param support `NULL`, or two numbers: the least and the greatest possible
#'   value. `c(-Inf, Inf)` allows negative values though none has been seen.
#' @param resolution `NULL`, or a number: the step between possible values. Use
#'   `0` for none.
#' @param object A fit from `series_rdps()`.
#' @returns A fit, of class `rdps_series`. Its `summary()` is a data frame with
#'   a row for each series: the times of its `.first` and `.last` values, their
#'   number `.n`, and `.n_missing`, the number of gaps in between.
#' @seealso [predict.rdps_series()], [predict_total()], [backtest()],
#'   [plot.rdps_series()], and `vignette("series")`.
#' @examples
#' fit <- series_rdps(AirPassengers, horizon = 12)
#' fit
#' head(predict(fit, type = "interval", level = 0.9))
#' plot(fit)
#'
#' homes <- subset(ggplot2::txhousing, city < "C")
#' fit <- series_rdps(sales ~ 1, homes, ~date, ~city, horizon = 3)
#' head(predict(fit))
#' @export
series_rdps <- function(formula, data = NULL, time = NULL, series = NULL,
                        horizon, ..., period = NULL, forecaster = NULL,
                        support = NULL, resolution = NULL) {
  check_no_dots(...)
  check_given(formula, "formula")
  check_given(horizon, "horizon")
  input <- series_input(formula, data, time, series)
  given <- c(input[c("formula", "time", "series")], list(
    horizon = check_count(horizon, "horizon"),
    period = check_periods(period %||% input$period),
    forecaster = if (!is.null(forecaster)) {
      lean_value(check_function(forecaster, "forecaster"))
    },
    support = if (!is.null(support)) check_range(support, "support"),
    resolution = resolution
  ))
  fit <- build_series_fit(series_columns(input$data, given, "data"), given)
  warn_about_series(fit)
  sealed(fit)
}

check_periods <- function(period) {
  if (is.null(period)) {
    return(NULL)
  }
  if (!is.numeric(period) || length(period) == 0 || anyNA(period) ||
        any(period <= 0 | period > 1e6)) {
    reject("period", "the number of steps in a season, such as 12", period)
  }
  sort(unique(pmax(round(period), 1)))
}
