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
autoplot.rdps_series <- function(object, series = NULL,
                                 level = c(0.5, 0.8, 0.95), ...,
                                 history = NULL, newdata = NULL) {
  check_no_dots(...)
  fit <- check_series_fit(object)
  level <- sort(unique(check_probability(level, "level")), decreasing = TRUE)
  usual <- max(4 * fit$panel$horizon, 2 * c(fit$panel$periods, 0)[1], 30)
  if (!identical(history, Inf)) {
    history <- check_count(history %||% usual, "history")
  }
  keys <- fit$history$keys
  chosen <- chosen_series(fit, series)
  past <- recent_values(fit, chosen, history)
  bands <- fan_bands(fit, chosen, level, newdata)
  # Each fan opens from its series' last value.
  last <- past[!duplicated(past$series), c("series", "along", "y")]
  last <- cbind(last, lower = last$y, upper = last$y)
  bands <- rbind(merge(last, data.frame(level)), bands)
  bands$level <- factor(bands$level, level, percent(level))
  labels <- group_labels(vec_slice(keys, chosen), length(chosen))
  past$series <- factor(past$series, chosen, labels)
  bands$series <- factor(bands$series, chosen, labels)

  range <- aes(ymin = .data$lower, ymax = .data$upper, fill = .data$level)
  centre <- bands[as.integer(bands$level) == 1, ]
  shades <- fan_shades(length(level))
  rows <- ceiling(sqrt(length(chosen)))
  facets <- ggplot2::facet_wrap(
    ~series, rows,
    scales = "free_y", labeller = ggplot2::as_labeller(short_labels)
  )
  caption <- if (is.null(series) && length(chosen) < nrow(keys)) {
    paste("Six of", big_number(nrow(keys)), "series, from large to small")
  }
  outcome <- outcome_label(fit$blueprint)
  ggplot2::ggplot(past, aes(.data$along, .data$y)) +
    ggplot2::geom_ribbon(range, bands, na.rm = TRUE) +
    ggplot2::geom_line(data = centre, colour = "#003A5C", na.rm = TRUE) +
    ggplot2::geom_line(linewidth = 0.4, na.rm = TRUE) +
    ggplot2::geom_point(data = past[past$alone, ], size = 0.6) +
    ggplot2::scale_fill_manual("Interval", values = shades) +
    ggplot2::scale_y_continuous(labels = plain_numbers) +
    ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE)) +
    list(if (ncol(keys) > 0) facets) +
    ggplot2::labs(
      x = fit$history$calendar$name, caption = caption,
      y = axis_label(outcome, outcome_measure(fit$blueprint))
    ) +
    plot_theme() +
    ggplot2::theme(legend.position = "right")
}

# The last `most` times of each series, the latest first. A gap has a row too,
# so that the line breaks there. A value between gaps is `alone`.
recent_values <- function(fit, chosen, most) {
  history <- fit$history
  sizes <- pmin(fit$panel$last - fit$panel$first + 1, most)[chosen]
  series <- rep(chosen, sizes)
  ends <- vec_slice(history_times(history), fit$panel$end[series])
  times <- later_times(ends, 1 - sequence(sizes), history$calendar)
  y <- history$y[history_rows(history, series, times)]
  joined <- !is.na(diff(y)) & diff(series) == 0
  alone <- !is.na(y) & !c(FALSE, joined) & !c(joined, FALSE)
  data.frame(series, along = time_axis(times), y, alone)
}

fan_bands <- function(fit, chosen, level, newdata) {
  coming <- coming_steps(fit, newdata)
  at <- which(coming$series %in% chosen)
  ps <- outlook_systems(
    slice_outlook(coming$outlook, at), fit, which(at %in% coming$unbounded)
  )
  ends <- level_intervals(ps, level)
  at <- at[ends$.row]
  data.frame(
    series = coming$series[at], level = ends$.level, y = ends$middle,
    along = time_axis(coming$labels[[fit$history$calendar$name]][at]),
    lower = ends$.pred_lower, upper = ends$.pred_upper
  )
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
    sizes <- tapply(abs(fit$history$y), fit$history$series, mean, na.rm = TRUE)
    return(order(-sizes)[round(seq(1, nrow(keys), length.out = 6))])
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
