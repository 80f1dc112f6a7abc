# The smoothed crisp distribution of each system.

#' @rdname density.predictive_system
#' @export
plot.rdps_density <- function(x, ...) autoplot(x, ...)

#' @rdname density.predictive_system
#' @export
autoplot.rdps_density <- function(object, ...) {
  check_no_dots(...)
  rows <- unique(object$.row)
  draw_density(object, row_panels(rows, length(rows)))
}

plot_density <- function(ps, y, by, ...) {
  panels <- system_panels(ps, y, by)
  curves <- without_far_tails(density_curves(panels$systems))
  curves$.row <- panels$rows[curves$.row]
  draw_density(curves, panels) + ggplot2::xlab(outcome_title(ps))
}

draw_density <- function(curves, panels) {
  curves <- as.data.frame(curves)[curves$.row %in% panels$rows, ]
  if (nrow(curves) == 0) {
    fail("argument", "No system has a finite crisp distribution with a spread.")
  }
  curves <- cbind(curves, panel_places(panels, match(curves$.row, panels$rows)))
  discrete <- curves$.discrete %||% logical(nrow(curves))
  smooth <- curves[!discrete, ]
  outcomes <- if (NROW(panels$outcomes) > 0) panels$outcomes
  area <- aes(ymin = 0, ymax = .data$.density)
  layers <- if (panels$shared) {
    list(
      aes(colour = .data$label, fill = .data$label),
      ggplot2::geom_ribbon(area, alpha = 0.2, outline.type = "upper"),
      if (!is.null(outcomes)) shared_outcome_layer(outcomes)
    )
  } else {
    list(
      ggplot2::geom_ribbon(area, fill = colour("sky"), alpha = 0.5),
      ggplot2::geom_line(colour = colour("blue")),
      if (!is.null(outcomes)) {
        ggplot2::geom_vline(
          aes(xintercept = .data$y), outcomes, colour = colour("vermilion")
        )
      }
    )
  }
  ggplot2::ggplot(smooth, aes(.data$.value, .data$.density)) +
    layers +
    panel_layers(panels) +
    list(
      if (any(discrete)) {
        chance_layers(curves[discrete, ], smooth$.density, panels$shared)
      },
      if (all(discrete) || !any(discrete)) {
        ggplot2::scale_y_continuous(labels = plain_numbers)
      },

      ggplot2::labs(
        x = "Outcome", y = if (all(discrete)) "Chance" else "Density",
        caption = panels$caption
      )
    )
}

# One far residual would stretch the axis, so each curve loses the outer 0.25%
# of its area at each end.
without_far_tails <- function(curves) {
  kept <- curves$.discrete %||% logical(nrow(curves))
  for (at in split(which(!kept), curves$.row[!kept])) {
    heights <- curves$.density[at]
    areas <- diff(curves$.value[at]) * (heights[-1] + heights[-length(at)])
    shares <- cumsum(c(0, areas)) / sum(areas)
    far <- c(shares[-1], 1) < 0.0025 | c(0, shares[-length(at)]) > 0.9975
    # A curve that ends high, as at the edge of the support, is left whole.
    kept[at] <- !far %in% TRUE | heights > max(heights) / 50
  }
  curves[kept, ]
}

# A spike for each value that has a chance of its own. Beside `densities`, which
# have other units, the chances get an axis of their own.
chance_layers <- function(chances, densities, shared) {
  unit <- if (length(densities) > 0) max(densities) else 1
  chances$.density <- chances$.density * unit
  style <- if (shared) {
    step <- ggplot2::resolution(chances$.value, zero = FALSE)
    list(position = ggplot2::position_dodge(step / 2))
  } else {
    list(colour = colour("blue"))
  }
  spikes <- aes(ymin = 0, ymax = .data$.density)
  list(
    rlang::exec(ggplot2::geom_linerange, spikes, chances, !!!style),
    rlang::exec(ggplot2::geom_point, data = chances, !!!style),
    if (length(densities) > 0) {
      ggplot2::scale_y_continuous(
        sec.axis = ggplot2::sec_axis(function(y) y / unit, "Chance (points)")
      )
    }
  )
}
