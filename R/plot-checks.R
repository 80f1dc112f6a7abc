#' Plot the counting check, or the test martingale
#'
#' For [check_validity()], the two counts as shares of the rows. The check
#' passes when they lie on either side of the diagonal. For
#' [test_exchangeability()], the capital over the rows.
#'
#' @param x,object The result of [check_validity()] or [test_exchangeability()].
#' @param ... Must be empty.
#' @returns A ggplot object.
#' @examples
#' plot(check_validity(rdps(mpg ~ wt, mtcars)))
#'
#' set.seed(1)
#' flow <- data.frame(flow = as.numeric(Nile))
#' plot(test_exchangeability(lspm(flow ~ 1, flow)))
#' @export
plot.rdps_validity <- function(x, ...) autoplot(x, ...)

#' @rdname plot.rdps_validity
#' @export
autoplot.rdps_validity <- function(object, ...) {
  check_no_dots(...)
  labels <- c(
    lower = "Lower CDF: stays above", upper = "Upper CDF: stays below"
  )
  sets <- utils::head(validity_sets(object$rows), 16)
  curves <- do.call(rbind, lapply(seq_along(sets), function(j) {
    size <- nrow(sets[[j]])
    kept <- evenly_spaced(size)
    do.call(rbind, lapply(names(labels), function(bound) {
      values <- sets[[j]][[bound]]
      weights <- (sets[[j]]$weight %||% rep(1, size))[order(values)]
      corners <- stairs(
        sort(values)[kept], cumsum(weights)[kept] / sum(weights)
      )
      cbind(corners, bound = labels[[bound]], group = names(sets)[j])
    }))
  }))
  curves$group <- factor(curves$group, names(sets))
  ggplot2::ggplot(curves, aes(.data$value, .data$prob, colour = .data$bound)) +
    list(
      ggplot2::geom_abline(colour = "grey40", linetype = "dashed"),
      ggplot2::geom_path(),
      ggplot2::scale_colour_manual(
        NULL,
        values = c(colour("blue"), colour("vermilion"))
      ),
      ggplot2::scale_x_continuous(labels = as.character),
      if (length(sets) > 1) ggplot2::facet_wrap(ggplot2::vars(.data$group)),
      ggplot2::labs(
        x = "Value of the CDF at the outcome", y = "Share of rows at or below",
        subtitle = paste(
          "The counting check", if (object$valid) "holds" else "fails"
        )
      ),
      plot_theme()
    )
}

#' @rdname plot.rdps_validity
#' @export
plot.rdps_exchangeability <- function(x, ...) autoplot(x, ...)

#' @rdname plot.rdps_validity
#' @export
autoplot.rdps_exchangeability <- function(object, ...) {
  check_no_dots(...)
  path <- rbind(data.frame(step = 0, log10_capital = 0), object$path[-2])
  ggplot2::ggplot(path, aes(.data$step, .data$log10_capital)) +
    ggplot2::geom_hline(
      yintercept = 2, colour = colour("vermilion"), linetype = "dashed"
    ) +
    ggplot2::geom_path(colour = colour("blue")) +
    ggplot2::labs(
      x = "Row", y = "Capital (log10)",
      caption = "Exchangeable rows reach the dashed line at most 1% of the time"
    ) +
    plot_theme()
}

#' @rdname rolling_coverage
#' @export
plot.rdps_rolling <- function(x, ...) autoplot(x, ...)

#' @rdname rolling_coverage
#' @export
autoplot.rdps_rolling <- function(object, ...) {
  check_no_dots(...)
  curves <- as.data.frame(object)
  window <- curves$window[1]
  curves$time <- axis_values(curves$time)
  curves$low <- stats::qbinom(0.025, window, curves$level) / window
  curves$high <- stats::qbinom(0.975, window, curves$level) / window
  ggplot2::ggplot(curves, aes(.data$time, group = .data$level)) +
    ggplot2::geom_ribbon(
      aes(ymin = .data$low, ymax = .data$high),
      fill = colour("sky"), alpha = 0.25
    ) +
    ggplot2::geom_hline(
      yintercept = unique(curves$level), linetype = "dashed"
    ) +
    ggplot2::geom_line(aes(y = .data$coverage), colour = colour("blue")) +
    ggplot2::labs(
      x = "Time", y = paste("Coverage of the last", count_of(window, "row")),
      caption = "Dashed: the level. Shaded: 95% range for independent misses"
    ) +
    plot_theme()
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
