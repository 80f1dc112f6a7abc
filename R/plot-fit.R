#' @rdname plot.predictive_system
#' @export
plot.rdps_fit <- function(x, ...) autoplot(x, ...)

#' @rdname plot.predictive_system
#' @export
autoplot.rdps_fit <- function(object, along = NULL, level = c(0.5, 0.8, 0.9),
                              ...) {
  check_no_dots(...)
  fit <- current_format(object)
  seen <- fit$sample %||% fit$rows
  columns <- names(seen$data)
  if (length(columns) == 0 || is.null(fit$blueprint$formula)) {
    fail(
      "unsupported", "This fit has no covariate to draw along.",
      i = "Plot the result of `predict()` instead."
    )
  }
  along <- check_choice(along %||% columns[1], columns, "along")
  x <- seen$data[[along]]
  if (NCOL(x) > 1) reject("along", "a single column", x)
  # A black box is refitted for each point, so it gets few.
  slow <- inherits(fit, "rdps_full") && needs_refits(fit)
  values <- spanning_values(x, if (slow) 25 else 200)
  typical <- lapply(seen$data, function(column) {
    vec_slice(column, rep(typical_row(column), length(values)))
  })
  typical[[along]] <- values
  ps <- predict(fit, new_frame(typical, length(values)))
  points <- data.frame(along = axis_values(x), y = seen$outcome)
  level <- check_probability(level, "level")
  held <- "Other covariates are held at typical values"
  plot_fan(ps, points$y, axis_values(values), level, points) +
    ggplot2::labs(
      x = axis_label(along, x),
      y = outcome_label(fit$blueprint),
      caption = if (length(columns) > 1) held
    ) +
    plot_theme()
}

# A covariate with few values may stand for categories, so it keeps to those.
spanning_values <- function(x, count) {
  values <- x[!duplicated(x) & !is.na(x)]
  values <- values[order(values)]
  if (is_categorical(x) || length(values) <= 12) {
    return(values)
  }
  # Dates, durations and units keep their class this way.
  ends <- as.double(unclass(values))[c(1, length(values))]
  spanning <- seq(ends[1], ends[2], length.out = count)
  mostattributes(spanning) <- attributes(unname(values[0]))
  spanning
}

typical_row <- function(x) {
  if (NCOL(x) > 1) x <- x[, 1]
  if (is_categorical(x)) {
    return(which.max(tabulate(match(x, x))))
  }
  order(x)[(length(x) + 1) %/% 2]
}
