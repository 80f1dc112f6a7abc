# The smoothed crisp distribution of each system.

#' @rdname density.predictive_system
#' @export
plot.rdps_density <- function(x, ...) autoplot(x, ...)

#' @rdname density.predictive_system
#' @export
autoplot.rdps_density <- function(object, ...) {
  check_no_dots(...)
  rows <- unique(object$.row)
  draw_density(object, row_panels(rows, length(rows))) + plot_theme()
}

plot_density <- function(ps, y, ...) {
  panels <- system_panels(ps, y)
  curves <- density_curves(panels$systems)
  curves$.row <- panels$rows[curves$.row]
  draw_density(curves, panels) + ggplot2::xlab(outcome_title(ps))
}

draw_density <- function(curves, panels) {
  curves <- as.data.frame(curves)[curves$.row %in% panels$rows, ]
  if (nrow(curves) == 0) {
    fail("argument", "No system has a finite crisp distribution with a spread.")
  }
  curves$panel <- panels$labels[match(curves$.row, panels$rows)]
  discrete <- curves$.discrete %||% logical(nrow(curves))
  chances <- curves[discrete, ]
  ggplot2::ggplot(curves[!discrete, ], aes(.data$.value, .data$.density)) +
    list(
      ggplot2::geom_ribbon(
        aes(ymin = 0, ymax = .data$.density),
        fill = colour("sky"), alpha = 0.5
      ),
      ggplot2::geom_line(colour = colour("blue")),
      if (any(discrete)) chance_layers(chances, curves$.density[!discrete]),
      if (NROW(panels$outcomes) > 0) {
        ggplot2::geom_vline(
          aes(xintercept = .data$y), panels$outcomes,
          colour = colour("vermilion")
        )
      },
      plain_x_axis(0),
      if (all(discrete) || !any(discrete)) {
        ggplot2::scale_y_continuous(labels = plain_numbers)
      },
      panel_facets(),
      ggplot2::labs(
        x = "Outcome", y = if (all(discrete)) "Chance" else "Density",
        caption = panels$caption
      )
    )
}

# A spike for each value that has a chance of its own. Beside `densities`, which
# have other units, the chances get an axis of their own.
chance_layers <- function(chances, densities) {
  unit <- if (length(densities) > 0) max(densities) else 1
  chances$.density <- chances$.density * unit
  list(
    ggplot2::geom_linerange(
      aes(ymin = 0, ymax = .data$.density), chances,
      colour = colour("blue")
    ),
    ggplot2::geom_point(data = chances, colour = colour("blue")),
    if (length(densities) > 0) {
      ggplot2::scale_y_continuous(
        sec.axis = ggplot2::sec_axis(function(y) y / unit, "Chance (points)")
      )
    }
  )
}
