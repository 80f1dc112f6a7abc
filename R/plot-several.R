# Plots of several outcomes: the plot of each, side by side.

#' @export
plot.rdps_systems <- function(x, y = NULL, ...) autoplot(x, y, ...)

#' @export
autoplot.rdps_systems <- function(object, y = NULL, type = "band", ...) {
  columns <- system_columns(object)
  type <- check_choice(type, names(system_plots), "type")
  if (!is.null(y)) y <- outcome_columns(y, names(columns), "y")
  by_row <- type %in% c("band", "density", "survival")
  plots <- warn_once(Map(columns, names(columns), f = function(ps, name) {
    if (by_row) ps <- only_rows(ps, cumsum(!is.na(ps)) <= 4)
    autoplot(ps, y[[name]], type, ...)
  }))
  facets <- ggplot2::vars(.data$panel, .data$.outcome)
  plot <- overlaid(plots, if (by_row) facets else outcome_facets(plots[[1]]))
  if (type == "fan") plot <- plot + ggplot2::ylab("Outcome")
  if (type == "interval" && "along" %in% names(plot$data)) {
    plot <- plot + ggplot2::ylab("Outcome")
  } else if (by_row || type == "interval") {
    plot <- plot + ggplot2::xlab("Outcome")
  }
  label <- if ("along" %in% ...names()) along_label(substitute(list(...))$along)
  with_x_label(plot, axis_label(label, list(...)$along))
}

#' @export
autoplot.rdps_several <- function(object, along = NULL, ...) {
  fits <- outcome_fits(object)
  # The outcomes share an axis, which the first one chooses.
  along <- along %||% leading_along(fits[[1]], list(...)[["by"]])
  plots <- warn_once(lapply(fits, autoplot, along, ...))
  overlaid(plots, outcome_facets(plots[[1]])) + ggplot2::ylab("Outcome")
}

outcome_facets <- function(plot) {
  facets <- ggplot2::vars(.data$panel, .data$.outcome)
  has_panels <- is.factor(plot$data[["panel"]])
  if (has_panels) facets else facets[2]
}

# One plot with the layers of all the `plots`, each in its own outcome's panels.
overlaid <- function(plots, facets) {
  layers <- Map(plots, names(plots), f = function(plot, name) {
    lapply(plot$layers, function(layer) {
      data <- if (is.data.frame(layer$data)) layer$data else plot$data
      data$.outcome <- factor(rep(name, nrow(data)), names(plots))
      layer$data <- data
      layer
    })
  })
  captions <- unlist(lapply(plots, function(plot) plot$labels$caption))
  if (length(unique(captions)) > 1) {
    captions <- paste0(names(captions), ": ", captions, collapse = "; ")
  }
  all <- plots[[1]]
  all$layers <- unname(unlist(layers, recursive = FALSE))
  across <- if (length(facets) > 1) length(plots)
  all +
    ggplot2::facet_wrap(
      facets, ncol = across, scales = "free", labeller = one_line_labels
    ) +
    ggplot2::labs(caption = unname(captions[1]))
}
