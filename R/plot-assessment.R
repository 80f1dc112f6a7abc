#' @rdname assess
#' @section Plot:
#' `plot()` draws coverage, mean width and mean interval score, with a colour
#' for each method. They are drawn against the level, or against the groups of
#' `by`. Of over 30 groups, it draws the 30 that are covered least. The bars
#' span two standard errors either way. Means leave out unbounded rows, and the
#' caption then says so.
#' @param x,object The result of `assess()`.
#' @export
plot.rdps_assessment <- function(x, ...) autoplot(x, ...)

#' @rdname assess
#' @export
autoplot.rdps_assessment <- function(object, ...) {
  check_no_dots(...)
  table <- as.data.frame(object)
  keys <- table[seq_len(match("method", names(table), 1) - 1)]
  groups <- keys[names(keys) != ".outcome"]
  places <- if (length(groups) > 0) {
    group_places(table, groups)
  } else {
    list(along = table$level, title = "Level", curve = table$method)
  }
  curves <- assessment_curves(table, places)
  sideways <- is.factor(curves$along)
  scales <- if (sideways) "free_x" else "free_y"
  facets <- ggplot2::vars(.data$.outcome, .data$measure)
  if (!".outcome" %in% names(keys)) facets <- facets[2]
  count <- nlevels(curves$curve)
  notes <- c(
    "Dashed: the level", places$note,
    if (any(table$n_unbounded > 0)) "Widths and scores leave out unbounded rows"
  )
  ggplot2::ggplot(curves[!is.na(curves$value), ]) +
    nominal_layers(curves, sideways, by_level = length(groups) == 0) +
    (if (sideways) sideways_layers else upright_layers)(curves, places$title) +
    list(
      ggplot2::scale_colour_manual(NULL, values = distinct_colours(count)),
      ggplot2::scale_shape_manual(
        NULL,
        values = rep_len(c(16, 17, 15, 1, 2, 0, 4), count)
      ),
      ggplot2::facet_wrap(
        facets, ncol = 3, scales = scales, labeller = one_line_labels
      ),
      ggplot2::labs(caption = paste(notes, collapse = ". ")),
      plot_theme(nlevels(curves$along)),
      if (count == 1) ggplot2::theme(legend.position = "none")
    )
}

# Where each row of the `table` goes on an axis of groups, and on which curve.
group_places <- function(table, groups) {
  parts <- list(table$method, percent(table$level))
  parts <- Filter(function(x) length(unique(x)) > 1, parts)
  places <- list(
    along = axis_values(groups[[1]]),
    title = toString(sub("^[.]", "", names(groups))),
    curve = if (length(parts) > 0) do.call(paste, c(parts, sep = ", ")) else ""
  )
  is_scale <- is.numeric(unclass(places$along)) && !is.factor(places$along)
  if (length(groups) == 1 && is_scale && all(is.finite(places$along))) {
    return(places)
  }
  labels <- do.call(paste, c(unname(lapply(groups, format_keys)), sep = ", "))
  shown <- unique(labels)
  if (length(shown) > most_labels) {
    excess <- tapply(table$coverage - table$level, labels, mean, na.rm = TRUE)
    places$note <- sprintf(
      "The %d of %s that are covered least", most_labels,
      count_of(length(shown), "group")
    )
    shown <- names(excess)[order(excess)[seq_len(most_labels)]]
  }
  places$along <- factor(labels, rev(shown))
  places
}

# A row for each point of the plot, with the ends of its bar.
assessment_curves <- function(table, places) {
  labels <- c(
    coverage = "Coverage", width = "Mean width",
    interval_score = "Mean interval score"
  )
  stacked <- function(suffix) {
    columns <- lapply(names(labels), function(name) {
      table[[paste0(name, suffix)]] %||% (table[[name]] * (suffix != "_se"))
    })
    unlist(columns)
  }
  in_order <- function(x) factor(x, unique(x))
  value <- stacked("_finite")
  margin <- 2 * stacked("_se")
  curves <- data.frame(
    curve = in_order(places$curve), level = table$level, along = places$along,
    .outcome = in_order(table[[".outcome"]] %||% ""),
    measure = in_order(rep(unname(labels), each = nrow(table))), value,
    low = value - margin, high = value + margin
  )
  shares <- curves$measure == "Coverage"
  curves$low[shares] <- pmax(curves$low[shares], 0)
  curves$high[shares] <- pmin(curves$high[shares], 1)
  curves[!is.na(curves$along), ]
}

# Dashed lines, where the coverage would equal the level.
nominal_layers <- function(curves, sideways, by_level) {
  nominal <- curves[curves$measure == "Coverage", ]
  nominal <- nominal[!duplicated(nominal[c(".outcome", "level")]), ]
  dashed <- function(geom, mapping, data = nominal) {
    geom(mapping, data, colour = "grey40", linetype = "dashed")
  }
  if (sideways) {
    list(dashed(ggplot2::geom_vline, aes(xintercept = .data$level)))
  } else if (by_level && length(unique(nominal$level)) > 1) {
    firsts <- nominal[!duplicated(nominal$.outcome), ]
    list(
      dashed(ggplot2::geom_abline, aes(slope = 1, intercept = 0), firsts),
      ggplot2::geom_blank(aes(y = .data$level), nominal, inherit.aes = FALSE)
    )
  } else {
    list(dashed(ggplot2::geom_hline, aes(yintercept = .data$level)))
  }
}

upright_layers <- function(curves, title) {
  places <- sort(unique(curves$along))
  gaps <- diff(as.double(places))
  dodge <- ggplot2::position_dodge(if (length(gaps) > 0) min(gaps) / 3 else 0.1)
  list(
    aes(.data$along, .data$value, colour = .data$curve),
    if (length(places) > 1) ggplot2::geom_line(position = dodge),
    ggplot2::geom_point(aes(shape = .data$curve), position = dodge),
    ggplot2::geom_linerange(
      aes(ymin = .data$low, ymax = .data$high),
      position = dodge, alpha = 0.5, na.rm = TRUE
    ),
    if (!is.object(places)) {
      ggplot2::scale_x_continuous(breaks = place_breaks(places))
    },
    ggplot2::scale_y_continuous(labels = plain_numbers),
    ggplot2::labs(x = title, y = NULL)
  )
}

# Steps and folds are whole numbers, so their axis has no others.
place_breaks <- function(places) {
  breaks <- if (length(places) == 1) places else pretty(places, 4)
  if (all(places == round(places))) unique(round(breaks)) else breaks
}

sideways_layers <- function(curves, title) {
  dodge <- ggplot2::position_dodge(0.6)
  list(
    aes(.data$value, .data$along, colour = .data$curve),
    ggplot2::geom_point(aes(shape = .data$curve), position = dodge),
    ggplot2::geom_linerange(
      aes(xmin = .data$low, xmax = .data$high),
      position = dodge, alpha = 0.5, na.rm = TRUE
    ),
    plain_x_axis(0, panels = 3),
    ggplot2::scale_y_discrete(labels = short_labels),
    ggplot2::labs(x = NULL, y = NULL)
  )
}

#' @rdname backtest
#' @export
plot.rdps_backtest <- function(x, ...) autoplot(x, ...)

#' @rdname backtest
#' @export
autoplot.rdps_backtest <- function(object, level = c(0.5, 0.8, 0.95), ...,
                                   by = ~.step) {
  autoplot(assess(object, level = level, ..., by = by))
}

#' @rdname cross_validate
#' @export
plot.rdps_cross_validation <- function(x, ...) autoplot(x, ...)

#' @rdname cross_validate
#' @export
autoplot.rdps_cross_validation <- function(object, ...) {
  autoplot(assess(object, ...))
}
