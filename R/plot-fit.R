#' @rdname plot.predictive_system
#' @export
plot.rdps_fit <- function(x, ...) autoplot(x, ...)

#' @rdname plot.predictive_system
#' @export
autoplot.rdps_fit <- function(object, along = NULL, level = c(0.5, 0.8, 0.9),
                              ..., by = NULL) {
  check_no_dots(...)
  fit <- current_format(object)
  columns <- fit_predictors(fit)
  if (length(columns) == 0) {
    fail(
      "unsupported", "This fit has no covariate to draw along.",
      i = "Plot the result of `predict()` instead."
    )
  }
  level <- check_probability(level, "level")
  seen <- kept_rows(fit)
  if (!is.null(by)) by <- column_choice(by, columns, "by", seen$data)
  others <- setdiff(columns, by)
  reference <- if (length(others) > 1) reference_if_any(fit)
  along <- along %||% leading_along(fit, by, reference)
  along <- column_choice(along, others, "along", seen$data)
  x <- seen$data[[along]]

  # A black box is refitted for each point, so it gets few.
  count <- if (is_refitted(fit)) 25 else 200
  values <- spanning_values(common_values(x, 20), count)
  sides <- if (!is.null(by)) panel_values(seen$data[[by]])
  size <- length(values) * max(length(sides), 1)
  grid <- typical_rows(seen$data, size)
  grid[[along]] <- rep(values, length.out = size)
  if (!is.null(by)) grid[[by]] <- rep(sides, each = length(values))
  ps <- predict(fit, grid)

  shown <- moved_points(fit, reference, along, by, sides)
  drawn <- !is_categorical(x) | shown$data[[along]] %in% values
  shown <- vec_slice(shown, drawn)
  points <- data.frame(along = axis_values(shown$data[[along]]), y = shown$y)
  panels <- if (!is.null(by)) panel_labels(grid[by])
  if (!is.null(by)) {
    points$panel <- panels[match(shown$data[[by]], grid[[by]])]
    points <- points[!is.na(points$panel), ]
  }
  places <- axis_values(grid[[along]])
  plot <- plot_fan(ps, points$y, places, level, panels, points)
  limits <- if (!takes_levels(x)) {
    view_limits(plot$data, points$y)
  }
  end <- max(follow_up_ends(ps), -Inf, na.rm = TRUE)
  if (is.finite(end) && !takes_levels(x)) {
    limits <- c(min(finite_or_na(plot$data$.pred_lower), 0, na.rm = TRUE), end)
  }
  hidden <- sum(points$y < limits[1] | points$y > limits[2], na.rm = TRUE)
  sentences <- c(
    "Line: the median.",
    if (length(others) > 1) "Other predictors are held at typical values.",
    if (!is.null(reference)) "Points: held-out rows, moved to those values.",
    if (any(is_censored(fit$rows))) "Censored rows have no point.",
    if (hidden > 0) sprintf("Off the chart: %s.", count_of(hidden, "point")),
    if (is_categorical(x) && !all(x %in% values | is.na(x))) {
      sprintf("The %d most common levels.", length(values))
    }
  )
  caption <- strwrap(paste(sentences, collapse = " "), 90)
  caption <- paste(caption, collapse = "\n")
  plot +
    list(if (!is.null(limits)) ggplot2::coord_cartesian(ylim = limits)) +
    ggplot2::labs(x = axis_label(along, x), caption = caption)
}

leading_along <- function(fit, by, reference = reference_if_any(fit)) {
  columns <- leading_predictors(fit, reference)
  single <- vapply(kept_rows(fit)$data[columns], NCOL, 1) == 1
  free <- !columns %in% c(all.vars(by), if (is.character(by)) by)
  c(columns[single & free], columns)[1]
}

# The range to show, if a few far points would flatten the `bands`, or NULL.
view_limits <- function(bands, y) {
  ends <- c(bands$.pred_lower, bands$.pred_upper)
  if (all(is.na(y)) || !all(is.finite(ends))) {
    return(NULL)
  }
  bulk <- range(ends, quantile(y, c(0.02, 0.98), na.rm = TRUE))
  if (diff(range(y, bulk, na.rm = TRUE)) > 2 * diff(bulk)) {
    near <- abs(y - mean(bulk)) <= 0.75 * diff(bulk)
    range(bulk, y[which(near)])
  }
}

# `x` without any but its `most` common levels.
common_values <- function(x, most) {
  if (!is_categorical(x)) {
    return(x)
  }
  counts <- tabulate(match(x, x), length(x)) * !is.na(x)
  x[x %in% x[utils::head(order(-counts), most)]]
}

# A panel for each common level, or at three quantiles of a number.
panel_values <- function(x) {
  known <- common_values(x[!is.na(x)], 12)
  known <- known[order(known)]
  if (!is_categorical(x) && length(unique(known)) > 8) {
    known <- known[ceiling(length(known) * c(1, 3, 5) / 6)]
  }
  known[!duplicated(known)]
}

typical_rows <- function(data, size) {
  columns <- lapply(data, function(x) vec_slice(x, rep(typical_row(x), size)))
  new_frame(columns, size)
}

typical_row <- function(x) {
  if (NCOL(x) > 1) x <- x[, 1]
  if (is_categorical(x)) {
    return(which.max(tabulate(match(x, x), length(x)) * !is.na(x)))
  }
  order(x)[max((sum(!is.na(x)) + 1) %/% 2, 1)]
}

# The `data` of some rows and their outcomes `y`. With a `reference`, each row
# takes typical values but for `along` and `by`, and keeps its place within its
# own distribution. The points then scatter as the fan says that they should.
moved_points <- function(fit, reference, along, by, sides) {
  seen <- kept_rows(fit)
  data <- seen$data
  y <- seen$outcome
  if (!is.null(reference) && is.null(fit[["sample"]])) {
    members <- group_members(fit$rows, NULL)
    data <- vec_slice(data, members)
    scores <- reference$rows$score
  } else if (!is.null(reference)) {
    found <- shape_of_data(fit, reference, data)
    data <- vec_slice(data, found$usable)
    y <- y[found$usable]
    filled <- ifelse(is.na(y), shape_summary(found$shape)$forecast, y)
    scores <- score_range(found$shape, filled, fit$support)$least + 0 * y
  }
  if (!is.null(by) && !is_categorical(sides)) {
    # A number goes to the nearest panel.
    number <- function(x) as.double(unclass(plain_column(x)))
    edges <- utils::head(number(sides), -1) + diff(number(sides)) / 2
    data[[by]] <- sides[findInterval(number(data[[by]]), edges) + 1]
  }
  if (!is.null(reference)) {
    moved <- typical_rows(seen$data, nrow(data))
    moved[c(along, by)] <- data[c(along, by)]
    found <- shape_of_data(fit, reference, moved)
    y <- rep(NA_real_, nrow(data))
    y[found$usable] <- from_scores(found$shape, scores[found$usable])
    y <- clamp(y, clamp(fit$lattice$limits %||% c(-Inf, Inf), fit$support))
  }
  points <- new_frame(list(data = data[c(along, by)], y = y), nrow(data))
  vec_slice(points, evenly_spaced(nrow(points), 2000))
}
