# The answers to a request, with their warnings.

answer_request <- function(ps, request) {
  if (is.null(request)) {
    return(ps)
  }
  values <- request_matrix(ps, request)
  if (request$type == "quantile") {
    warn_if_not_crisp(values, ps)
  } else {
    warn_if_infinite(values, ps, request)
  }
  shape_answers(values, ps, request)
}

# From the columns of requested_values() to what the user gets.
shape_answers <- function(values, ps, request) {
  if (request$type == "quantile") {
    colnames(values) <- paste0(signif(100 * request$probs, 7), "%")
    return(values)
  }
  levels <- seq_along(request$level)
  by_row <- function(j) {
    if (length(j) > 1) as.vector(t(values[, j])) else values[, j]
  }
  by_level <- function(x) {
    if (length(levels) > 1) rep(x, each = length(levels)) else x
  }
  count <- dim(values)[1]
  columns <- list(
    .row = by_level(seq_len(count)),
    .level = rep.int(request$level, count),
    .pred = by_level(system_fields(ps)$forecast),
    .pred_lower = by_row(levels),
    .pred_upper = by_row(length(levels) + levels)
  )
  new_frame(columns, length(columns$.row))
}
