quiet_interval <- function(ps, level) {
  level <- check_probability(level, "level", single = TRUE)
  request_matrix(ps, new_request("interval", level = level))
}

# NA where there is none, with no warning.
system_medians <- function(ps) request_matrix(ps, new_request("quantile"))[, 1]

# Shows about three digits of the intervals' widths, however far they lie from
# 0.
format_values <- function(ps, level) {
  values <- cbind(system_medians(ps), quiet_interval(ps, level))
  widths <- values[, 3] - values[, 2]
  widths <- widths[is.finite(widths) & widths > 1e-8 * abs(values[, 2])]
  largest <- max(abs(finite_or_na(values)), 1, na.rm = TRUE)
  unit <- if (length(widths) > 0) median(widths) else largest
  rounded <- round(values, 2 - floor(log10(unit)))
  values[] <- format(rounded, digits = 15, trim = TRUE)
  values
}

#' @rdname predictive_system
#' @export
format.predictive_system <- function(x, level = 0.9, ...) {
  x <- check_system(x)
  text <- format_values(x, level)
  text <- sprintf("%s [%s, %s]", text[, 1], text[, 2], text[, 3])
  stats::setNames(replace(text, is.na(x), NA), names(x))
}

#' @rdname predictive_system
#' @export
print.predictive_system <- function(x, level = 0.9, n = 10, ...) {
  x <- check_system(x)
  stores <- used_stores(x)
  about <- function(name) unique(unlist(lapply(stores, `[[`, name)))
  heading <- sprintf("<predictive_system[%d]>", length(x))
  writeLines(trimws(paste(heading, toString(about("title")))))
  outcomes <- Filter(Negate(is.null), lapply(stores, `[[`, "outcome"))
  if (length(outcomes) > 0) {
    outcomes <- unique(vapply(outcomes, deparse1, ""))
    writeLines(paste("Outcome:", toString(outcomes)))
  }
  shown <- x[seq_len(min(length(x), check_count(n, "n", 0)))]
  if (length(shown) > 0) {
    text <- format_values(shown, level)
    lines <- data.frame(
      text[, 1], sprintf("[%s, %s]", text[, 2], text[, 3]),
      format(signif(thickness(shown), 2), drop0trailing = FALSE)
    )
    names(lines) <- c("median", paste(percent(level), "interval"), "thickness")
    labels <- names(shown)
    if (!is.null(labels)) row.names(lines) <- make.unique(labels, " ")
    print(lines)
  }
  if (length(x) > length(shown)) {
    cat("and", big_number(length(x) - length(shown)), "more\n")
  }
  notes <- do.call(with_notes, c(list(NULL), lapply(stores, `[[`, "notes")))
  if (!is.null(notes)) {
    guarantee <- describe_guarantee(unname(notes))
    writeLines(strwrap(paste("The guarantee is", guarantee)))
  }
  invisible(x)
}

#' @rdname predictive_system
#' @export
summary.predictive_system <- function(object, level = 0.9, ...) {
  ps <- check_system(object)
  # That is how summary() of a data frame asks for a line about a column.
  if ("maxsum" %in% ...names()) {
    return(summary(system_fields(ps)$forecast, ...))
  }
  warn_dots(...)
  ends <- quiet_interval(ps, level)
  data.frame(
    .row = seq_along(ps),
    .pred = system_fields(ps)$forecast,
    .median = system_medians(ps),
    .level = rep(level, length(ps)),
    .pred_lower = ends[, 1],
    .pred_upper = ends[, 2],
    .thickness = thickness(ps),
    .n = system_sizes(ps) - 1
  )
}

#' @rdname predictive_system
#' @export
as.data.frame.predictive_system <- function(x, row.names = NULL,
                                            optional = FALSE, ...) {
  x <- check_system(x)
  if (optional) {
    rows <- .set_row_names(length(x))
    return(structure(list(x), row.names = rows, class = "data.frame"))
  }
  check_memory(
    8 * sum(system_sizes(x), na.rm = TRUE), "A row for every step",
    "Convert fewer systems, or use `quantile()`."
  )
  steps <- map_systems(x, bundle_steps)
  column <- function(name) as.double(unlist(lapply(steps, `[[`, name)))
  data.frame(
    .row = rep(seq_along(x), lengths(lapply(steps, `[[`, ".prob"))),
    .prob = column(".prob"), .lower = column(".lower"),
    .upper = column(".upper")
  )
}
