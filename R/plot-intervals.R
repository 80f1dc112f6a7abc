# Intervals: against the outcomes, or as a bar for each system.

plot_interval <- function(ps, y, level, by, labelled, ...) {
  if (is.null(y) || labelled) {
    rows <- system_labels(seq_along(ps), names(ps), by)
    bars <- plot_fan(ps, y, factor(rows, unique(rows)), level, by)
    return(bars + ggplot2::xlab(NULL))
  }
  intervals <- level_intervals(ps, max(level))
  intervals$y <- y[intervals$.row]
  intervals$panel <- by[intervals$.row]
  intervals <- intervals[!is.na(intervals$y), ]
  covered <- is_covered(intervals, intervals$y)
  intervals$covered <- factor(covered, c(TRUE, FALSE), c("Covered", "Missed"))
  ggplot2::ggplot(
    intervals, aes(.data$y, .data$middle, colour = .data$covered)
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
    list(
      plain_x_axis(y), ggplot2::scale_y_continuous(labels = plain_numbers),
      if (!is.null(by)) panel_facets(), plot_theme()
    ) +
    ggplot2::labs(
      x = outcome_title(ps),
      y = sprintf("Median and %s interval", percent(max(level))),
      caption = sprintf("%d of %d covered", sum(covered), length(covered))
    )
}
