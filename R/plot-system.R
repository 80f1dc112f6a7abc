#' Plot predictive systems
#'
#' | `type` | Shows | Needs |
#' |---|---|---|
#' | `"band"` | the bounds and the crisp distribution, a panel each | |
#' | `"fan"` | intervals at each `level`, along a covariate | `along` |
#' | `"interval"` | a bar for each system, or with `y`, its misses | |
#' | `"pit"` | a histogram of [pit()], which should be flat | `y` |
#' | `"thickness"` | thickness along a covariate, or its histogram | |
#' | `"density"` | the smoothed crisp distribution, a panel each | |
#' | `"survival"` | as `"band"`, but the chance of exceeding each value | |
#'
#' Outcomes are marked when `y` is given. Infinite bounds run to the edge of the
#' panel. There are panels for the first 36 systems. A band of over 2,000 steps
#' is widened to that many. A density leaves out its far tails, which
#' `plot(density(ps))` keeps.
#'
#' An interval plot with `y` draws the intervals against the outcomes, at the
#' largest `level`. Without `y`, or with `labels`, it draws a labelled bar for
#' each of up to 30 systems.
#'
#' The line in a fan, and the point on an interval, is the median of the crisp
#' distribution. With censoring, a plot stops at the end of the follow-up.
#'
#' @section For a fit:
#' `plot()` draws the fan along the predictor that moves the forecasts most. The
#' other predictors are held at their medians, or their most common values. The
#' points are then rows that were held out, each moved to those values too. A
#' row keeps its place within its own distribution, so about 90% of the points
#' should lie in the 90% band. [predictor_effect()] averages over the rows
#' instead.
#'
#' @param x,object A [predictive_system], a data frame of them for
#'   [several outcomes][several_outcomes], or a fit of class `rdps_fit`.
#' @param y `NULL`, or a numeric vector with an outcome for each system.
#' @param type A string, from the table.
#' @param along For systems, a vector with a covariate value for each. For a
#'   fit, the name of a predictor, or `NULL` for the one that matters most.
#' @param by `NULL`, or what to make panels by. For systems, a vector with a
#'   value for each. Bands, densities and survival curves then share panels, in
#'   a colour for each of up to eight labels. For a fit, the name of a
#'   predictor; a number is shown at three of its quantiles.
#' @param labels `NULL`, or a vector with a label for each system. `NULL` takes
#'   the systems' names, or else their row numbers.
#' @param level A numeric vector of levels.
#' @param ... For `plot()`, passed to `autoplot()`. Otherwise it must be empty.
#' @returns A ggplot object.
#' @examples
#' test <- faithful[201:272, ]
#' fit <- rdps(eruptions ~ waiting, faithful[1:200, ], learner_spline())
#' ps <- predict(fit, test)
#' plot(ps[1:4], test$eruptions[1:4])
#' plot(ps, test$eruptions, type = "interval")
#' plot(ps[1:5], type = "interval", labels = test$waiting[1:5])
#' plot(ps, type = "thickness", along = test$waiting)
#' plot(fit)
#' @export
plot.predictive_system <- function(x, y = NULL, ...) {
  label <- if ("along" %in% ...names()) along_label(substitute(list(...))$along)
  with_x_label(autoplot(x, y, ...), axis_label(label, list(...)$along))
}

along_label <- function(expr) sub("^.*\\$", "", deparse1(expr, nlines = 1))

with_x_label <- function(plot, label) {
  wanted <- length(label) > 0 && "along" %in% names(plot$data)
  if (wanted) plot + ggplot2::xlab(label) else plot
}

#' @rdname plot.predictive_system
#' @export
autoplot.predictive_system <- function(
  object, y = NULL,
  type = c(
    "band", "fan", "interval", "pit", "thickness", "density", "survival"
  ),
  along = NULL, level = c(0.5, 0.8, 0.9), ..., by = NULL, labels = NULL
) {
  check_no_dots(...)
  label <- along_label(substitute(along))
  ps <- check_system(object)
  # A program may pass on the first few as its own default.
  if (identical(type, names(system_plots)[seq_along(type)])) type <- "band"
  type <- check_choice(type, names(system_plots), "type")
  if (all(is.na(ps))) fail("argument", "There is no system to plot.")
  if (type == "pit" && is.null(y)) {
    fail("argument", "A plot of type \"pit\" needs the outcomes `y`.")
  }
  if (type == "fan" && is.null(along)) {
    fail(
      "argument",
      "A fan chart needs `along`, a covariate value for each system."
    )
  }
  given <- c(
    y = !is.null(y), along = !is.null(along), level = !missing(level),
    labels = !is.null(labels)
  )
  warn_if_ignored(given, plot_arguments, "type", type)
  if (!is.null(y)) {
    followed <- if (type == "pit") read_followed(y, list(ps))
    y <- followed %||% read_outcomes(y, ps)
  }
  if (!is.null(along)) {
    label <- axis_label(label, along)
    along <- check_length(axis_values(along), length(ps), "along", "system")
  }
  level <- check_probability(level, "level")
  if (!is.null(labels)) {
    labels <- check_length(labels, length(ps), "labels", "system")
    names(ps) <- as.character(labels)
  }
  by <- system_panels_by(by, length(ps))
  plot <- system_plots[[type]](
    ps, y = y, along = along, level = level, by = by,
    labelled = !is.null(labels)
  )
  with_x_label(plot, if (!is.null(along)) label)
}

system_panels_by <- function(by, size) {
  if (is.null(by)) {
    return(NULL)
  }
  if (!is.data.frame(by) && !is.atomic(by)) {
    reject("by", "a vector with a value for each system", by)
  }
  keys <- if (is.data.frame(by)) as.list(by) else stats::setNames(list(by), "")
  keys <- lapply(keys, function(x) {
    few_values(check_length(x, size, "by", "system"))
  })
  panel_labels(new_frame(keys, size))
}

plot_pit <- function(ps, y, by, ...) {
  values <- data.frame(pit = draw_pit(ps, y), panel = by %||% "")
  values <- stats::na.omit(values)
  counts <- vctrs::vec_count(values["panel"])
  bins <- clamp(round(sqrt(median(counts$count)) / 1.5), c(4, 20))
  expected <- cbind(counts$key, count = counts$count / bins)
  ggplot2::ggplot(values, aes(.data$pit)) +
    ggplot2::geom_histogram(
      breaks = seq(0, 1, length.out = bins + 1), fill = colour("sky"),
      colour = "white"
    ) +
    ggplot2::geom_hline(
      aes(yintercept = .data$count), expected, linetype = "dashed"
    ) +
    list(plain_x_axis(0), if (!is.null(by)) panel_facets("free_y")) +
    plot_theme() +
    ggplot2::labs(
      x = "Probability integral transform", y = "Rows",
      caption = "Dashed: the count expected under calibration"
    )
}

plot_thickness <- function(ps, along, by, ...) {
  values <- data.frame(thickness = thickness(ps))
  values$along <- along
  values$panel <- by
  values <- stats::na.omit(values)
  facets <- list(if (!is.null(by)) panel_facets(), plot_theme())
  if (is.null(along)) {
    return(
      ggplot2::ggplot(values, aes(.data$thickness)) +
        ggplot2::geom_histogram(
          binwidth = max(values$thickness) / 20, boundary = 0,
          fill = colour("sky"), colour = "white"
        ) +
        ggplot2::expand_limits(x = 0) +
        facets +
        ggplot2::labs(x = "Thickness", y = "Systems")
    )
  }
  ggplot2::ggplot(values, aes(.data$along, .data$thickness)) +
    ggplot2::geom_point(colour = colour("blue")) +
    ggplot2::expand_limits(y = 0) +
    c(facets, list(plain_x_axis(along))) +
    ggplot2::ylab("Thickness")
}

system_plots <- list(
  band = plot_band, fan = plot_fan, interval = plot_interval, pit = plot_pit,
  thickness = plot_thickness, density = plot_density,
  survival = function(...) plot_band(..., falling = TRUE)
)

plot_arguments <- list(
  y = setdiff(names(system_plots), "thickness"),
  along = c("fan", "thickness"), level = c("fan", "interval"),
  labels = c("band", "density", "survival", "interval")
)
