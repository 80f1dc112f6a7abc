quiet_interval <- function(ps, level) {
  level <- check_probability(level, "level", single = TRUE)
  request_matrix(ps, new_request("interval", level = level))
}

# Shows about three digits of the intervals' widths, however far they lie from
# 0.
format_values <- function(values, widths) {
  widths <- widths[is.finite(widths) & widths > 1e-8 * abs(values[, 1])]
  unit <- if (length(widths) > 0) {
    median(widths)
  } else {
    max(
      abs(finite_or_na(values)), 1,
      na.rm = TRUE
    )
  }
  values[] <- format(
    round(values, 2 - floor(log10(unit))),
    digits = 15, trim = TRUE
  )
  values
}

#' @rdname predictive_system
#' @export
format.predictive_system <- function(x, level = 0.9, ...) {
  x <- check_system(x)
  ends <- quiet_interval(x, level)
  text <- format_values(
    cbind(system_fields(x)$pred, ends), ends[, 2] - ends[, 1]
  )
  replace(sprintf("%s [%s, %s]", text[, 1], text[, 2], text[, 3]), is.na(x), NA)
}

#' @rdname predictive_system
#' @export
print.predictive_system <- function(x, level = 0.9, n = 10, ...) {
  x <- check_system(x)
  tables <- system_tables(x)
  tables <- tables[names(tables) %in% system_fields(x)$table]
  about <- function(name) unique(unlist(lapply(tables, `[[`, name)))
  cat(
    trimws(
      sprintf("<predictive_system[%d]> %s", length(x), toString(about("title")))
    )
  )
  cat("\n")
  shown <- x[seq_len(min(length(x), check_count(n, "n", 0)))]
  if (length(shown) > 0) {
    ends <- quiet_interval(shown, level)
    text <- format_values(
      cbind(system_fields(shown)$pred, ends), ends[, 2] - ends[, 1]
    )
    lines <- data.frame(
      text[, 1], sprintf("[%s, %s]", text[, 2], text[, 3]),
      format(signif(thickness(shown), 2), drop0trailing = FALSE)
    )
    names(lines) <- c(
      "forecast", paste0(100 * level, "% interval"), "thickness"
    )
    print(lines)
  }
  if (length(x) > length(shown)) {
    cat("and", big_number(length(x) - length(shown)), "more\n")
  }
  if (length(about("caveats")) > 0) {
    cat(
      strwrap(paste("The guarantee is", describe_guarantee(about("caveats")))),
      sep = "\n"
    )
  }
  invisible(x)
}

#' @rdname predictive_system
#' @export
summary.predictive_system <- function(object, level = 0.9, ...) {
  ps <- check_system(object)
  ends <- quiet_interval(ps, level)
  data.frame(
    .row = seq_along(ps),
    .pred = system_fields(ps)$pred,
    .median = request_matrix(ps, new_request("quantile"))[, 1],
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
    return(
      structure(
        list(x),
        row.names = .set_row_names(length(x)), class = "data.frame"
      )
    )
  }
  check_memory(
    8 * sum(system_sizes(x), na.rm = TRUE), "A row for every step",
    "Convert fewer systems, or use `quantile()`."
  )
  steps <- map_systems(x, part_steps)
  column <- function(name) as.double(unlist(lapply(steps, `[[`, name)))
  data.frame(
    .row = rep(
      seq_along(x), vapply(steps, function(step) length(step$.prob), 1L)
    ),
    .prob = column(".prob"), .lower = column(".lower"),
    .upper = column(".upper")
  )
}
