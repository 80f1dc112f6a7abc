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
#' @param total `TRUE` to draw the sum of the `series`, or of all, in one panel.
#'   It is drawn at the times for which each has a value or a forecast. A series
#'   that ended a horizon or more before the rest is left out.
#' @inheritParams predict.rdps_series
#' @returns A ggplot object.
#' @examples
#' fit <- series_rdps(cbind(mdeaths, fdeaths), horizon = 12)
#' plot(fit)
#' plot(fit, total = TRUE)
#' @export
plot.rdps_series <- function(x, ...) autoplot(x, ...)

#' @rdname plot.rdps_series
#' @export
autoplot.rdps_series <- function(object, series = NULL,
                                 level = c(0.5, 0.8, 0.95), ...,
                                 history = NULL, newdata = NULL,
                                 total = FALSE) {
  check_no_dots(...)
  fit <- check_series_fit(object)
  level <- sort(unique(check_probability(level, "level")), decreasing = TRUE)
  usual <- max(4 * fit$panel$horizon, 2 * c(fit$panel$periods, 0)[1], 30)
  if (!identical(history, Inf)) {
    history <- check_count(history %||% usual, "history")
  }
  check_flag(total, "total")
  parts <- if (total) total_parts else series_parts
  parts <- parts(fit, series, level, history, coming_steps(fit, newdata))
  past <- parts$past
  # Each fan opens from its series' last value.
  last <- past[!is.na(past$y), c("series", "along", "y")]
  last <- last[!duplicated(last$series), ]
  last <- cbind(last, lower = last$y, upper = last$y)
  bands <- rbind(merge(last, data.frame(level)), parts$bands)
  bands$level <- factor(bands$level, level, percent(level))
  past$series <- factor(past$series, parts$series, parts$labels)
  bands$series <- factor(bands$series, parts$series, parts$labels)

  range <- aes(ymin = .data$lower, ymax = .data$upper, fill = .data$level)
  centre <- bands[as.integer(bands$level) == 1, ]
  shades <- fan_shades(length(level))
  rows <- ceiling(sqrt(length(parts$series)))
  facets <- ggplot2::facet_wrap(
    ~series, rows,
    scales = "free_y", labeller = ggplot2::as_labeller(short_labels)
  )

  line <- function(data, ...) {
    is_long <- anyDuplicated(data$series[!is.na(data$y)]) > 0
    list(if (is_long) ggplot2::geom_line(data = data, ..., na.rm = TRUE))
  }
  outcome <- outcome_label(fit$blueprint)
  ggplot2::ggplot(past, aes(.data$along, .data$y)) +
    ggplot2::geom_ribbon(range, bands, na.rm = TRUE) +
    line(centre, colour = median_colour) +
    line(past, linewidth = 0.4) +
    ggplot2::geom_point(data = past[past$alone, ], size = 0.6) +
    ggplot2::scale_fill_manual("Interval", values = shades) +
    ggplot2::scale_y_continuous(labels = plain_numbers) +
    ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE)) +
    list(if (ncol(fit$history$keys) > 0 && !total) facets) +
    ggplot2::labs(
      x = fit$history$calendar$name, caption = parts$caption,
      y = axis_label(outcome, outcome_measure(fit$blueprint))
    ) +
    plot_theme() +
    ggplot2::theme(legend.position = "right")
}

# The `past` and the `bands` of each of the `series` that has a panel.
series_parts <- function(fit, series, level, history, coming) {
  keys <- fit$history$keys
  chosen <- chosen_series(fit, series)
  at <- which(coming$series %in% chosen)
  ps <- outlook_systems(
    slice_outlook(coming$outlook, at), fit, which(at %in% coming$unbounded)
  )
  times <- coming$labels[[fit$history$calendar$name]]
  list(
    series = chosen,
    labels = group_labels(vec_slice(keys, chosen), length(chosen)),
    past = recent_values(fit, chosen, history),
    bands = fan_bands(ps, level, coming$series[at], times[at]),
    caption = if (is.null(series) && length(chosen) < nrow(keys)) {
      paste("Six of", big_number(nrow(keys)), "series, from large to small")
    }
  )
}

# The same, for one panel with their sum.
total_parts <- function(fit, series, level, history, coming) {
  panel <- fit$panel
  calendar <- fit$history$calendar
  asked <- seq_along(panel$last)
  if (!is.null(series)) asked <- chosen_series(fit, series)
  ends <- (panel$last - panel$shift)[asked]
  chosen <- asked[ends > max(ends) - panel$horizon]

  times <- coming$labels[[calendar$name]]
  counts <- time_counts(times, calendar)
  counts[!coming$series %in% chosen] <- NA
  tally <- vctrs::vec_count(counts[!is.na(counts)], sort = "key")
  shared <- tally$key[tally$count == length(chosen)]
  ps <- total_systems(fit, coming, match(counts, shared))
  times <- times[match(shared, counts)]

  past <- recent_values(fit, chosen, history)
  sums <- rowsum(cbind(past$y, 1), -past$count)
  past <- past[match(sort(unique(past$count), TRUE), past$count), ]
  past$y <- ifelse(sums[, 2] == length(chosen), sums[, 1], NA)
  past$series <- 1
  past$alone <- is_alone(past$y, past$series)
  left_out <- length(asked) - length(chosen)
  list(
    series = 1, labels = "Total", past = past,
    bands = fan_bands(ps, level, rep(1, length(ps)), times),
    caption = paste0(
      "The sum of ", big_number(length(chosen)), " series",
      if (anyNA(past$y)) ", with a gap where one is missing",
      if (left_out > 0) sprintf(". Left out: %d that ended earlier", left_out)
    )
  )
}

# The last `most` times of each series, the latest first. A gap has a row too,
# so that the line breaks there.
recent_values <- function(fit, chosen, most) {
  history <- fit$history
  sizes <- pmin(fit$panel$last - fit$panel$first + 1, most)[chosen]
  series <- rep(chosen, sizes)
  ends <- vec_slice(history_times(history), fit$panel$end[series])
  times <- later_times(ends, 1 - sequence(sizes), history$calendar)
  y <- history$y[history_rows(history, series, times)]
  data.frame(
    series, along = time_axis(times), y, alone = is_alone(y, series),
    count = time_counts(times, history$calendar)
  )
}

# A value between two gaps has no line, and so needs a point.
is_alone <- function(y, series) {
  joined <- !is.na(diff(y)) & diff(series) == 0
  !is.na(y) & !c(FALSE, joined) & !c(joined, FALSE)
}

fan_bands <- function(ps, level, series, times) {
  ends <- level_intervals(ps, level)
  data.frame(
    series = series[ends$.row], level = ends$.level, y = ends$middle,
    along = time_axis(times[ends$.row]),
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
