# Intervals, along a covariate or against the outcomes.

level_intervals <- function(ps, level) {
  intervals <- suppressWarnings(
    prediction_interval(ps, level),
    classes = "rdps_warning"
  )
  intervals[!is.na(intervals$.pred_lower), ]
}

plot_fan <- function(ps, y, along, level,
                     points = data.frame(along = along, y = y)) {
  level <- sort(unique(level), decreasing = TRUE)
  bands <- level_intervals(ps, level)
  bands$along <- along[bands$.row]
  bands <- bands[!is.na(bands$along), ]
  bands$level <- factor(bands$.level, level, percent(level))
  centre <- bands[bands$.level == level[1] & !is.na(bands$.pred), ]
  range <- aes(ymin = .data$.pred_lower, ymax = .data$.pred_upper)
  shades <- fan_shades(length(level))
  discrete <- is_categorical(along) || is.logical(along)
  layers <- if (discrete) {
    list(
      ggplot2::geom_linerange(
        utils::modifyList(range, aes(colour = .data$level)),
        linewidth = 10
      ),
      ggplot2::scale_colour_manual("Interval", values = shades),
      ggplot2::geom_point(aes(y = .data$.pred), centre, shape = 95, size = 10)
    )
  } else {
    list(
      ggplot2::geom_ribbon(utils::modifyList(range, aes(fill = .data$level))),
      ggplot2::scale_fill_manual("Interval", values = shades),
      if (nrow(centre) > 1) {
        ggplot2::geom_line(aes(y = .data$.pred), centre, colour = "#003A5C")
      }
    )
  }
  outcomes <- if (!is.null(y)) {
    ggplot2::geom_point(
      aes(y = .data$y), stats::na.omit(points),
      size = 1, alpha = 0.6
    )
  }
  ggplot2::ggplot(bands[order(bands$level), ], aes(.data$along)) +
    layers +
    outcomes +
    ggplot2::ylab("Outcome")
}

plot_interval <- function(ps, y, level, ...) {
  intervals <- level_intervals(ps, max(level))
  intervals$y <- y[intervals$.row]
  intervals <- intervals[!is.na(intervals$y), ]
  covered <- is_covered(intervals, intervals$y)
  intervals$covered <- factor(covered, c(TRUE, FALSE), c("Covered", "Missed"))
  ggplot2::ggplot(
    intervals, aes(.data$y, .data$.pred, colour = .data$covered)
  ) +
    ggplot2::geom_abline(colour = "grey40", linetype = "dashed") +
    ggplot2::geom_segment(
      aes(xend = .data$y, y = .data$.pred_lower, yend = .data$.pred_upper),
      alpha = 0.6
    ) +
    ggplot2::geom_point(aes(shape = .data$covered), na.rm = TRUE) +
    ggplot2::scale_colour_manual(
      NULL,
      values = c(Covered = colour("blue"), Missed = colour("vermilion"))
    ) +
    ggplot2::scale_shape_manual(NULL, values = c(Covered = 16, Missed = 17)) +
    ggplot2::labs(
      x = "Outcome",
      y = sprintf("Forecast and %s interval", percent(max(level))),
      caption = sprintf("%d of %d covered", sum(covered), length(covered))
    )
}
