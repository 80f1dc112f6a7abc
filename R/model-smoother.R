# What penalised least squares models share. M = I - H maps outcomes to
# residuals.

smoother_fields <- c(
  x = "number",          # the rows, in the model's own coordinates
  root = "number?",      # a Cholesky factor
  diagonal = "number",   # of M
  floor = "number",      # an entry of it at or below this is a leverage of 1
  tolerance = "number?", # the relative rounding error
  y = "number?",         # the outcomes less `centre`
  residuals = "number?"
)

new_smoother <- function(fields, types, class) {
  new_model(fields, c(smoother_fields, types), c(class, "rdps_smoother"))
}

# New rows, in the model's own coordinates.
model_points <- function(model, rows) UseMethod("model_points")

smoother_residuals <- function(model, outcomes) {
  none <- list(x = model$x[0, , drop = FALSE], outside = numeric())
  in_core(cpp_smoother_residuals(model, none, outcomes))
}

with_residuals <- function(model, y) {
  model$y <- y - model$centre
  model$residuals <- as.vector(smoother_residuals(model, model$y))
  model
}

fail_faint_penalty <- function() {
  fail(
    "numerical", "`lambda` is so small that the fit is lost in rounding error.",
    i = "Use a larger `lambda`, or leave it unset."
  )
}

has_leverage_one <- function(model) model$diagonal <= model$floor

# Whether rounding error could decide which rows the step `robust` deletes.
is_fragile <- function(model, robust) {
  k <- robust$parameters$k
  small <- model$diagonal[model$diagonal < model$floor * 10]
  borderline <- small > model$floor / 1000
  model$tolerance > 5e-8 || any(borderline) ||
    has_close_call(model, k, robust$parameters$by) ||
    has_faint_penalty(model) && has_near_ties(model, k)
}

# Residuals within the tolerance of each other tie. Whether the last row to be
# deleted has a rival at about that distance, which could be read either way.
has_close_call <- function(model, k, by) {
  diagonal <- model$diagonal
  sizes <- abs(model$residuals)
  if (min(diagonal) <= model$floor) {
    live <- !has_leverage_one(model)
    diagonal <- diagonal[live]
    sizes <- sizes[live]
  }
  if (length(diagonal) <= k) {
    return(FALSE)
  }
  studentized <- sizes / sqrt(diagonal)
  ends <- range(diagonal)
  margins <- tie_margins(model, ends, max(studentized)) *
    if (by == "studentized") sqrt(ends[2]) else ends[2]
  if (by == "studentized") sizes <- studentized
  last <- length(sizes) - k + 0:1
  edge <- sort(sizes, partial = last)[last]
  diff(edge) <= margins[2] &&
    diff(range(sizes[abs(sizes - edge[2]) <= margins[2]])) > margins[1]
}

# The tolerance depends on which row is the new one. These enclose it, with room
# to spare. It grows with that row's miss and, except in a spline, its leverage.
# `ends` is the range of the diagonal, and `largest` a studentised residual.
tie_margins <- function(model, ends, largest) {
  spread <- max(-min(model$y), max(model$y))
  widest <- 8 * (spread + largest / sqrt(ends[2]))
  if (!inherits(model, "rdps_spline_model")) {
    widest <- max(widest, 0.1 * spread * sqrt(ends[2] / ends[1]))
  }
  model$tolerance * c(spread / 30, widest)
}

# Such a penalty reads the exact ties of least squares by about as much as
# rounding does.
has_faint_penalty <- function(model) {
  prior <- model$basis$prior
  if (length(prior) == 0) {
    return(FALSE)
  }
  shrinkage <- colSums(prior^2) / diag(model$root)^2
  any(shrinkage > 1e-17 & shrinkage < 1e-7)
}

# With few distinct rows to spare, residuals tie whatever the outcomes are.
has_near_ties <- function(model, k) {
  spare <- vctrs::vec_unique_count(model$x) - ncol(model$x)
  live <- !has_leverage_one(model)
  sizes <- abs(model$residuals[live])
  gaps <- c(diff(sort(sizes)), diff(sort(sizes / sqrt(model$diagonal[live]))))
  gaps <- gaps / max(abs(model$y), .Machine$double.xmin)
  near <- 1e-7 / max(length(sizes) / 10, 1)^2
  spare <= k + 2 || any(gaps > 1e-14 & gaps < near)
}

#' @export
model_plan.rdps_smoother <- function(model, fit) {
  plan <- list(
    held_out = fit$residuals == "held_out",
    studentized = identical(fit$scale, "leverage")
  )
  if (fit$robust$step %in% c("none", "delete")) {
    plan$k <- fit$robust$parameters$k %||% 0
    plan$by_studentized <- identical(fit$robust$parameters$by, "studentized")
    return(plan)
  }
  plan <- c(plan, outcome_segments(fit$robust, fit$rows$y, model$centre))
  plan$residuals <- smoother_residuals(model, plan$outcomes)
  plan
}

#' @export
model_trace.rdps_smoother <- function(model, fit, rows, options) {
  points <- model_points(model, rows)
  fit <- unclass(fit)
  plan <- fit$plan
  if (!is.null(plan$segments)) {
    return(cpp_smoother_path(model, plan, points, options))
  }
  # Rows that are alike in all of these, and in the outcome, are
  # interchangeable.
  groups <- fit$rows$group
  if (!is.null(groups)) {
    groups <- unique(groups)
    groups <- groups[order(as_utf8(groups), method = "radix")]
  }
  keys <- function(rows) {
    extra <- c(
      rows$scale, rows$weight, if (!is.null(groups)) match(rows$group, groups),
      if (!is.null(fit$rows$tuning)) rows$tuning %||% logical(row_count(rows))
    )
    if (is.null(extra)) rows$x else cbind(rows$x, matrix(extra, nrow(rows$x)))
  }
  plan$keys <- keys(fit$rows)
  points$keys <- keys(rows)
  cpp_delete_path(model, plan, points, options)
}
