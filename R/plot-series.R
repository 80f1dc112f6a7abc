#' Plot forecasts of series
#'
#' Draws the recent values of each series, and then a fan of its forecasts.
#'
#' @param x,object A fit from [series_rdps()].
#' @param series `NULL`, or the series to draw: a vector of their labels, or a
#'   data frame with the columns that name them. `NULL` draws up to six, from
#'   the largest to the smallest.
#' @param level A numeric vector of levels, one for each band.
#' @param history `NULL`, or a number of past steps to draw. `NULL` draws four
#'   horizons, and at least two seasons and 30 steps.
#' @inheritParams predict.rdps_series
#' @returns A ggplot object.
#' @examples
#' plot(series_rdps(cbind(mdeaths, fdeaths), horizon = 12))
#' @export
plot.rdps_series <- function(x, ...) autoplot(x, ...)

#' @rdname plot.rdps_series
#' @export
autoplot.rdps_series <- function(object, series = NULL, level = c(0.5, 0.8, 0.95),
                                 ..., history = NULL, newdata = NULL) {
  check_no_dots(...)
  fit <- check_series_fit(object)
  panel <- fit$panel
  level <- sort(unique(check_probability(level, "level")), decreasing = TRUE)
  usual <- max(4 * panel$horizon, 2 * c(panel$periods, 0)[1], 30)
  if (!identical(history, Inf)) {
    history <- check_count(history %||% usual, "history")
  }
  keys <- fit$history$keys
  chosen <- chosen_series(fit, series)
  calendar <- fit$history$calendar
  labels <- group_labels(vec_slice(keys, chosen), length(chosen))
  facet <- function(series) factor(match(series, chosen), labels = labels)

  # A row for every time, so that the line breaks at a gap.
  sizes <- pmin(panel$last - panel$first + 1, history)[chosen]
  own <- rep(chosen, sizes)
  ends <- vec_slice(history_times(fit$history), panel$end[own])
  times <- later_times(ends, 1 - sequence(sizes), calendar)
  y <- fit$history$y[history_rows(fit$history, own, times)]
  past <- data.frame(series = facet(own), along = time_axis(times), y)
  alone <- !is.na(y) & is.na(c(NA, y[-length(y)])) & is.na(c(y[-1], NA))

  coming <- coming_steps(fit, newdata)
  at <- which(coming$series %in% chosen)
  ps <- outlook_systems(
    slice_outlook(coming$outlook, at), fit, which(at %in% coming$unbounded)
  )
  bands <- level_intervals(ps, level)
  at <- at[bands$.row]
  bands <- data.frame(
    series = facet(coming$series[at]), level = bands$.level, y = bands$.pred,
    along = time_axis(coming$labels[[calendar$name]][at]),
    lower = bands$.pred_lower, upper = bands$.pred_upper
  )
  # Each fan opens from its series' last value.
  last <- past[!duplicated(own), ]
  last <- cbind(last, lower = last$y, upper = last$y)
  bands <- rbind(merge(last, data.frame(level)), bands)
  bands$level <- factor(bands$level, level, percent(level))

  range <- aes(ymin = .data$lower, ymax = .data$upper, fill = .data$level)
  rows <- min(length(chosen), ceiling(sqrt(length(chosen))))
  centre <- bands[as.integer(bands$level) == 1, ]
  ggplot2::ggplot(past, aes(.data$along, .data$y)) +
    ggplot2::geom_ribbon(range, bands, na.rm = TRUE) +
    ggplot2::geom_line(data = centre, colour = "#003A5C", na.rm = TRUE) +
    ggplot2::geom_line(linewidth = 0.4, na.rm = TRUE) +
    ggplot2::geom_point(data = past[alone | sizes[match(own, chosen)] == 1, ], size = 0.6) +
    ggplot2::scale_fill_manual("Interval", values = fan_shades(length(level))) +
    ggplot2::scale_y_continuous(labels = function(x) trimws(big_number(x))) +
    ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE)) +
    list(if (ncol(keys) > 0) ggplot2::facet_wrap(~series, nrow = rows, scales = "free_y")) +
    ggplot2::labs(
      x = calendar$name,
      y = axis_label(outcome_label(fit$blueprint), outcome_measure(fit$blueprint)),
      caption = if (is.null(series) && length(chosen) < nrow(keys)) {
        sprintf(
          "%d of %s series, from the largest to the smallest", length(chosen),
          big_number(nrow(keys))
        )
      }
    ) +
    plot_theme()
}

time_axis <- function(times) {
  class <- period_class(times)
  if (length(class) > 0) period_starts(times, class) else axis_values(times)
}

chosen_series <- function(fit, series) {
  keys <- fit$history$keys
  if (is.null(series)) {
    if (nrow(keys) <= 6) {
      return(seq_len(nrow(keys)))
    }
    known <- !is.na(fit$history$y)
    sums <- rowsum(cbind(abs(fit$history$y), 1)[known, ], fit$history$series[known])
    return(order(-sums[, 1] / sums[, 2])[round(seq(1, nrow(keys), length.out = 6))])
  }
  if (is.data.frame(series)) {
    series <- select_columns(series, names(keys), "series")
    series <- group_labels(conform_keys(series, keys, "series"), nrow(series))
  }
  series <- unique(series)
  labels <- group_labels(keys, nrow(keys))
  chosen <- match(series, if (ncol(keys) == 1) keys[[1]] else labels)
  if (length(chosen) == 0 || anyNA(chosen)) {
    fail(
      "argument", "The fit has no series %s.",
      quoted(as.character(series[is.na(chosen)])),
      i = sprintf("It has %s.", quoted(labels))
    )
  }
  chosen
}
