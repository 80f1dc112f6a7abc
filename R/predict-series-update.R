#' Add values to series
#'
#' Makes the fit again with the new rows, so that its forecasts start from them.
#' They may be later values, new series, or values that were missing.
#'
#' The guarantee of [series_rdps()] is an average over series, and rests on the
#' future being like the past. With `adapt = TRUE`, the fit also keeps its
#' forecasts, and counts the misses of each series at each step. It widens the
#' intervals that have missed too often, and narrows those that have missed too
#' seldom. If the values stay bounded, the share that is covered then tends to
#' the level, whatever the series does. That holds at the levels 0.5, 0.8, 0.9,
#' 0.95 and 0.99; those in between are interpolated, and higher ones are
#' infinite. It takes dozens of origins, and more for distant steps.
#'
#' An adapting fit grows by 14 numbers for each series, step and origin. If an
#' update adds several times at once, it counts the forecasts that the old fit
#' would have made from each of them. If they add over a quarter to the history,
#' that fit is made again a few times along the way.
#'
#' @param object A fit from [series_rdps()].
#' @param newdata The new rows, in the form that the fit was given.
#' @param ... Must be empty.
#' @param adapt `TRUE` to adapt, or `FALSE` to stop and forget the misses.
#'   `NULL` goes on as before.
#' @returns A fit, of class `rdps_series`.
#' @examples
#' fit <- series_rdps(window(nottem, end = c(1937, 12)), horizon = 3)
#' fit <- update(fit, window(nottem, start = 1938), adapt = TRUE)
#' predict(fit)
#' @export
update.rdps_series <- function(object, newdata, ..., adapt = NULL) {
  check_no_dots(...)
  old <- check_series_fit(object)
  check_given(newdata, "newdata")
  adapt <- check_flag(adapt %||% !is.null(old$issued), "adapt")
  adopt_settings(old$settings)
  history <- old$history
  table <- history$table
  time <- history$calendar$name
  new <- new_series_rows(old, newdata, long = "value" %in% names(table))
  columns <- setdiff(names(table), c(time, names(history$keys)))
  own <- select_columns(without_missing_codes(new), columns, "newdata")
  new[columns] <- conform_columns(own, table, "newdata")
  new[[time]] <- as_time(as.double(unclass(new[[time]])), history$calendar$like)
  series <- history_series(history, new)
  same <- stats::na.omit(history_rows(history, series, new[[time]]))
  known <- same[!is.na(history$y[same])]
  if (length(known) > 0) {
    fail(
      "data", "The fit already has a value at %s for %s.",
      format(table[[time]][known[1]]),
      name_series(history$keys, history$series[known[1]]),
      i = "Give only new rows. To revise a value, fit again."
    )
  }
  if (length(same) > 0) table <- vec_slice(table, -same)
  table <- bind_values(table, new[names(table)])
  fit <- build_series_fit(table, old$given, list(runs = old$runs))
  if (adapt) fit <- caught_up(fit, old)
  sealed(fit)
}
