# Plots of predictor_importance() and predictor_effect().

#' @rdname predictor_importance
#' @export
plot.rdps_importance <- function(x, ...) autoplot(x, ...)

#' @rdname predictor_importance
#' @export
autoplot.rdps_importance <- function(object, ..., n = 15) {
  check_no_dots(...)
  table <- as.data.frame(object)
  ranked <- unique(table$predictor[order(-table$importance)])
  shown <- utils::head(ranked, check_count(n, "n"))
  table <- table[table$predictor %in% shown, ]
  table$predictor <- factor(table$predictor, rev(shown))
  margin <- 2 * table$std_error
  table[c("low", "high")] <- table$importance + cbind(-margin, margin)
  ggplot2::ggplot(table, aes(.data$importance, .data$predictor)) +
    list(
      ggplot2::geom_vline(xintercept = 0, colour = "grey40"),
      ggplot2::geom_pointrange(
        aes(xmin = .data$low, xmax = .data$high),
        colour = colour("blue"), size = 0.3, na.rm = TRUE
      ),
      ggplot2::scale_x_continuous(labels = plain_numbers),
      ggplot2::scale_y_discrete(labels = short_labels),
      if (".outcome" %in% names(table)) {
        ggplot2::facet_wrap(ggplot2::vars(.data$.outcome), scales = "free_x")
      },
      ggplot2::labs(
        x = "Rise in CRPS when shuffled", y = NULL,
        caption = paste0(
          if (length(shown) < length(ranked)) {
            sprintf("The first %d of %d. ", length(shown), length(ranked))
          },
          "Bars: two standard errors"
        )
      ),
      plot_theme()
    )
}

#' @rdname predictor_effect
#' @export
plot.rdps_effect <- function(x, ...) autoplot(x, ...)

#' @rdname predictor_effect
#' @export
autoplot.rdps_effect <- function(object, ...) {
  check_no_dots(...)
  table <- as.data.frame(object)
  keys <- table[setdiff(names(table), c(".prob", ".quantile"))]
  along <- setdiff(names(keys), ".outcome")[1]
  panels <- keys[names(keys) != along]
  places <- list(along = axis_values(table[[along]]))
  if (length(panels) > 0) places$panel <- panel_labels(panels)
  places <- new_frame(places, nrow(table))
  probs <- sort(unique(table$.prob))
  at <- function(prob) which(table$.prob == prob)
  # The quantiles pair off from the outside in. One may be left in the middle.
  pairs <- seq_len(length(probs) %/% 2)
  labels <- paste(percent(probs[pairs]), "to", percent(rev(probs)[pairs]))
  bands <- do.call(rbind, lapply(pairs, function(k) {
    cbind(
      vec_slice(places, at(probs[k])), level = factor(labels[k], labels),
      .pred_lower = table$.quantile[at(probs[k])],
      .pred_upper = table$.quantile[at(rev(probs)[k])]
    )
  }))
  middle <- if (length(probs) %% 2 == 1) probs[length(pairs) + 1]
  centre <- vec_slice(places, at(middle))
  centre$middle <- table$.quantile[at(middle)]
  draw_fan(bands, centre, legend = "Quantiles") +
    ggplot2::labs(
      x = axis_label(along, table[[along]]),
      y = attr(object, "outcome", exact = TRUE) %||% "Outcome",
      caption = paste0(
        if (identical(middle, 0.5)) "Line: the median. ",
        "Averaged over the rows, which keep their other values"
      )
    ) +
    if (".outcome" %in% names(keys)) panel_facets("free_y")
}
