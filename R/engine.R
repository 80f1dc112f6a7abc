# From a full fit and new rows to bounds, through the C++ engine.

status_thick <- 1L
status_unbounded <- 2L

#' @export
fit_footprint.rdps_full <- function(fit, rows) {
  if (is.null(rows$group)) {
    return(2 * (row_count(fit$rows) + 1) * row_count(rows))
  }
  sizes <- table(fit$rows$group)
  2 * sum(as.double(sizes[match(rows$group, names(sizes))]) + 1, na.rm = TRUE)
}

#' @export
fit_systems.rdps_full <- function(fit, rows, group, request) {
  members <- group_members(fit$rows, group)
  size <- length(members) + 1L
  ranks <- if (!is.null(request)) requested_ranks(request, size) else integer()
  options <- engine_options(fit, rows, members, ranks)
  result <- if (needs_refits(fit)) {
    refit_bounds(fit, rows, options)
  } else {
    in_core(model_trace(fit$model, fit, rows, options))
  }

  table <- list(kind = "dense", size = size, advice = thickness_advice(fit))
  fields <- list(pred = result$forecast)
  if (is.null(request)) {
    fields <- c(fields, list(
      bounds = result$bounds, location = result$forecast,
      tolerance = result$tolerance,
      scale = options$spread + abs(result$forecast - options$shift)
    ))
  } else {
    table[c("kind", "ranks", "bounds")] <- list("partial", ranks, result$bounds)
    fields$index <- seq_len(row_count(rows))
  }
  list(fields = fields, table = table, status = result$status)
}

# The fields of Request in the C++ core.
engine_options <- function(fit, rows, members, ranks = integer()) {
  centre <- fit$model$centre
  list(
    diagonal = fit$reduction == "diagonal", members = members, ranks = ranks,
    scale = fit$rows$sigma %||% numeric(),
    new_scale = rows$sigma %||% numeric(),
    shift = centre + rows$offset, trials = fit$support, support = fit$support,
    # Subtracting an offset rounds in proportion to the offset.
    spread = max(abs(fit$rows$y - centre)) + 1e-4 * max(abs(fit$rows$offset)),
    threads = default_threads()
  )
}
