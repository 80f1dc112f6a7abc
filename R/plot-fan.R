# Fan charts: bands around a line, along a covariate.

level_intervals <- function(ps, level) {
  intervals <- made_up(prediction_interval(ps, level))
  intervals$middle <- system_medians(ps)[intervals$.row]
  intervals[!is.na(intervals$.pred_lower), ]
}

# `by` is NULL, or a factor with each system's panel.
plot_fan <- function(ps, y, along, level, by = NULL, points = NULL, ...) {
  level <- sort(unique(level), decreasing = TRUE)
  bands <- level_intervals(ps, level)
  bands$along <- along[bands$.row]
  bands$panel <- by[bands$.row]
  bands <- bands[!is.na(bands$along), ]
  bands$level <- factor(bands$.level, level, percent(level))
  centre <- bands[bands$.level == level[1], ]
  warn_if_interleaved(centre)
  if (is.null(points) && !is.null(y)) {
    points <- data.frame(along = along, y = y)
    points$panel <- by
  }
  draw_fan(bands, centre, points) + ggplot2::ylab(outcome_title(ps))
}

# Several series that share their times would be joined into one zigzag.
warn_if_interleaved <- function(centre) {
  places <- centre[names(centre) %in% c("along", "panel")]
  twin <- vctrs::vec_duplicate_id(places)
  shared <- twin != seq_along(twin)
  gaps <- abs(centre$middle - centre$middle[twin])[shared]
  width <- median(finite_or_na(centre$.pred_upper - centre$.pred_lower), TRUE)
  if (isTRUE(any(gaps > max(width / 100, 0, na.rm = TRUE)))) {
    caution(
      "fan", "Systems that differ share a value of `along`.",
      x = "The fan joins them as if they were one series.",
      i = "Give `by` for a panel each, or use `type = \"interval\"`."
    )
  }
}

# Each table has `along` and any `panel`. `bands` has a `level` and the ends of
# intervals, `centre` has a `middle`, and `points` have `y`.
draw_fan <- function(bands, centre, points = NULL, legend = "Interval") {
  along <- bands$along %||% centre$along
  discrete <- takes_levels(along)
  if (!is.null(points)) points <- stats::na.omit(points)
  centre <- centre[!is.na(centre$middle), ]
  axis <- if (discrete) level_axis(along, centre)
  if (!is.null(axis$note)) {
    shown <- function(table) table[table$along %in% axis$levels, ]
    bands <- shown(bands)
    centre <- shown(centre)
    points <- shown(points)
  }
  main <- if (is.null(bands)) centre else bands[order(bands$level), ]
  layers <- if (discrete) {
    level_layers(bands, centre, points, legend, axis)
  } else {
    ribbon_layers(bands, centre, points, legend)
  }
  ggplot2::ggplot(main, aes(.data$along)) +
    layers +
    list(
      ggplot2::scale_y_continuous(labels = plain_numbers),
      if ("panel" %in% names(main)) panel_facets(fan_scales(main)),
      ggplot2::labs(subtitle = axis$note),
      plot_theme(length(axis$levels))
    )
}

# Panels share their axis unless that would flatten some of them.
fan_scales <- function(bands) {
  ends <- finite_or_na(c(bands$.pred_lower, bands$.pred_upper, bands$middle))
  span <- function(x) if (all(is.na(x))) NA else diff(range(x, na.rm = TRUE))
  spans <- tapply(ends, rep_len(bands$panel, length(ends)), span)
  if (isTRUE(any(spans < span(ends) / 5))) "free_y" else "fixed"
}

ribbon_layers <- function(bands, centre, points, legend) {
  range <- aes(
    ymin = .data$.pred_lower, ymax = .data$.pred_upper, fill = .data$level
  )
  shades <- fan_shades(nlevels(bands$level))
  list(
    if (!is.null(bands)) ggplot2::geom_ribbon(range, na.rm = TRUE),
    if (!is.null(bands)) ggplot2::scale_fill_manual(legend, values = shades),
    if (nrow(centre) > 1) {
      ggplot2::geom_line(aes(y = .data$middle), centre, colour = median_colour)
    },
    if (!is.null(points)) point_layer(points),
    plain_x_axis(bands$along %||% centre$along)
  )
}

# The `levels` to draw, in order. Many levels, or long ones, go `sideways`, and
# are sorted by their medians. Too many lose their middle, with a `note`.
level_axis <- function(along, centre) {
  levels <- levels(factor(along))
  sideways <- length(levels) > 6 || sum(nchar(levels)) > 50
  if (sideways && !is.ordered(along) && nrow(centre) > 0) {
    middles <- tapply(centre$middle, factor(centre$along, levels), mean)
    levels <- levels[order(middles)]
  }
  if (length(levels) <= most_labels) {
    return(list(levels = levels, sideways = sideways))
  }
  half <- most_labels / 2
  list(
    levels = c(utils::head(levels, half), utils::tail(levels, half)),
    sideways = TRUE,
    note = sprintf(
      "The %d highest and the %d lowest of %s", half, half,
      big_number(length(levels))
    )
  )
}

level_layers <- function(bands, centre, points, legend, axis) {
  width <- min(if (axis$sideways) 55 / length(axis$levels) else 10, 8)
  range <- aes(
    ymin = .data$.pred_lower, ymax = .data$.pred_upper, colour = .data$level
  )
  shades <- fan_shades(nlevels(bands$level))
  list(
    if (!is.null(bands)) {
      ggplot2::geom_linerange(range, linewidth = width, na.rm = TRUE)
    },
    if (!is.null(bands)) ggplot2::scale_colour_manual(legend, values = shades),
    ggplot2::geom_tile(
      aes(y = .data$middle), centre,
      width = 0.6, height = 0, colour = median_colour, linewidth = 0.7
    ),
    if (!is.null(points)) point_layer(points),
    ggplot2::scale_x_discrete(limits = axis$levels, labels = short_labels),
    if (axis$sideways) ggplot2::coord_flip()
  )
}

point_layer <- function(points) {
  many <- nrow(points) > 300
  ggplot2::geom_point(
    aes(y = .data$y), points,
    size = if (many) 0.5 else 1, alpha = if (many) 0.3 else 0.6
  )
}
