#' Plot an assessment
#'
#' Coverage, mean width and mean interval score against the level, with a curve
#' for each method, and a row of panels for each group or outcome. The bars span
#' two standard errors either way. Means leave out unbounded rows, and the
#' caption then says so.
#'
#' @param x,object The result of [assess()].
#' @param ... Must be empty.
#' @returns A ggplot object.
#' @examples
#' test <- faithful[-(1:60), ]
#' systems <- list(
#'   rdps = predict(rdps(eruptions ~ waiting, faithful[1:60, ]), test),
#'   cps = predict(cps(eruptions ~ waiting, faithful[1:60, ]), test)
#' )
#' plot(assess(systems, test$eruptions, level = seq(0.5, 0.95, 0.05)))
#' @export
plot.rdps_assessment <- function(x, ...) autoplot(x, ...)

#' @rdname plot.rdps_assessment
#' @export
autoplot.rdps_assessment <- function(object, ...) {
  check_no_dots(...)
  labels <- c(
    coverage = "Coverage", width = "Mean width",
    interval_score = "Mean interval score"
  )
  table <- as.data.frame(object)
  stacked <- function(suffix) {
    columns <- lapply(names(labels), function(name) {
      table[[paste0(name, suffix)]] %||% (table[[name]] * (suffix != "_se"))
    })
    unlist(columns)
  }
  keys <- table[seq_len(match("method", names(table), 1) - 1)]
  sets <- if (length(keys) > 0) row_labels(keys) else ""
  sets <- sub("^([.]outcome|group) = ", "", sets)
  curves <- data.frame(
    method = factor(table$method, unique(table$method)), level = table$level,
    set = factor(sets, unique(sets)),
    measure = factor(rep(labels, each = nrow(table)), labels),
    value = stacked("_finite"), margin = 2 * stacked("_se")
  )
  nominal <- curves[curves$measure == "Coverage", ]
  curves <- curves[!is.na(curves$value), ]
  methods <- nlevels(curves$method)
  levels <- sort(unique(table$level))
  slope <- as.double(length(levels) > 1)
  dodge <- ggplot2::position_dodge(min(diff(levels), 0.05) / 2)
  facets <- ggplot2::vars(.data$set, .data$measure)
  ggplot2::ggplot(curves, aes(.data$level, .data$value)) +
    list(
      ggplot2::geom_abline(
        aes(slope = slope, intercept = (1 - slope) * .data$level),
        nominal[!duplicated(nominal$set), ],
        colour = "grey40", linetype = "dashed"
      ),
      ggplot2::geom_blank(aes(y = .data$level), nominal),
      if (length(levels) > 1) {
        ggplot2::geom_line(aes(colour = .data$method), position = dodge)
      },
      ggplot2::geom_point(
        aes(colour = .data$method, shape = .data$method), position = dodge
      ),
      ggplot2::geom_linerange(
        aes(
          ymin = .data$value - .data$margin, ymax = .data$value + .data$margin,
          colour = .data$method
        ),
        position = dodge, alpha = 0.5, na.rm = TRUE
      ),
      ggplot2::scale_colour_manual(
        NULL,
        values = rep_len(unname(palette_colours), methods)
      ),
      ggplot2::scale_shape_manual(
        NULL,
        values = rep_len(c(16, 17, 15, 1, 2, 0, 4), methods)
      ),
      if (length(levels) == 1) ggplot2::scale_x_continuous(breaks = levels),
      ggplot2::scale_y_continuous(labels = plain_numbers),
      ggplot2::facet_wrap(
        if (length(keys) > 0) facets else facets[2], ncol = 3, scales = "free_y"
      ),
      ggplot2::labs(
        x = "Level", y = NULL,
        caption = if (any(table$n_unbounded > 0)) {
          "Widths and scores leave out the unbounded rows"
        }
      ),
      plot_theme()
    )
}

#' @rdname cross_validate
#' @export
plot.rdps_cross_validation <- function(x, ...) autoplot(x, ...)

#' @rdname cross_validate
#' @export
autoplot.rdps_cross_validation <- function(object, ...) {
  autoplot(assess(object, ...))
}

#' @rdname check_coverage
#' @export
plot.rdps_coverage <- function(x, ...) autoplot(x, ...)

#' @rdname check_coverage
#' @export
autoplot.rdps_coverage <- function(object, ...) {
  check_no_dots(...)
  slices <- object$profile %||% cbind(object$coverage[3, ], inside = FALSE)
  slices$rows <- factor(slices$rows, unique(slices$rows))
  slices$inside <- factor(slices$inside, c(TRUE, FALSE))
  verdict <- if (object$found) "Covered less" else "Not confirmed"
  ggplot2::ggplot(slices, aes(.data$rows, .data$coverage)) +
    ggplot2::geom_hline(yintercept = object$level, linetype = "dashed") +
    ggplot2::geom_pointrange(
      aes(ymin = .data$low, ymax = .data$high, colour = .data$inside),
      position = ggplot2::position_dodge(0.4)
    ) +
    ggplot2::scale_colour_manual(
      NULL,
      values = c("TRUE" = colour("vermilion"), "FALSE" = colour("blue")),
      labels = c("TRUE" = "In the region", "FALSE" = "Other rows")
    ) +
    ggplot2::scale_x_discrete(labels = short_labels) +
    ggplot2::guides(x = ggplot2::guide_axis(angle = 30)) +
    ggplot2::labs(
      x = sub("^[.]pred$", "Forecast", c(object$columns, "Rows")[1]),
      y = "Coverage",
      subtitle = if (nzchar(object$region)) {
        paste0(verdict, ": ", gsub("`", "", object$region))
      },
      caption = "Dashed: the level. Bars: 95% confidence intervals"
    ) +
    plot_theme()
}
