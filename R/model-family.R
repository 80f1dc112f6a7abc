# The model of learner_auto() for few rows: a fixed family of Gaussian
# processes. It keeps only the rows, since fitting the members takes little time
# and their factors much space.

family_fields <- c(
  x = "number", y = "number", # the outcomes less `centre`
  outcomes = "number",        # and as they are, which the lattice needs
  members = "number",         # a row for each; see FamilyProblem in the core
  bends = "number",           # of the outcome's warps
  bonuses = "number",         # their log prior weights
  levels = "number",          # of the rounding within a span
  span_levels = "number",     # of the lattice for the span's ends
  heat = "number",            # the power of the likelihood in a member's weight
  kinds = "number", dampings = "number", reach = "number", adapts = "flag",
  probe = "list?"             # the rows' table, for model_leanings()
)

family_model <- function(rows, family) {
  centre <- middle_value(rows$y)
  fields <- c(
    family_table(rows),
    list(
      y = rows$y - centre, outcomes = rows$y, centre = centre,
      probe = rows$table
    )
  )
  new_model(c(fields, family), family_fields, "rdps_family_model")
}

# Fits of format 2 read a design.
family_table <- function(rows) {
  if (is.null(rows$table)) {
    return(list(x = rows$x, kinds = matrix(0, ncol(rows$x), 3)))
  }
  flat_table(rows$table)
}

# Too few rows have no span, and the members then keep their prior weights.
family_spans <- function(model) {
  plan <- if (length(model$y) >= 6) {
    span_cells(model$outcomes, model$span_levels, model$adapts)
  } else {
    spans <- cbind(model$centre, model$centre, 0, 0)
    list(edges = c(-Inf, Inf), cells = 1L, spans = spans)
  }
  plan$edges <- plan$edges - model$centre
  ends <- plan$spans
  plan$spans <- cbind(
    ends[, 1] - model$centre, ends[, 2] - ends[, 1],
    ends[, 3:4, drop = FALSE]
  )
  plan
}

#' @export
model_plan.rdps_family_model <- function(model, fit) {
  c(family_spans(model), list(robust = fit$robust$step == "clip"))
}

#' @export
model_trace.rdps_family_model <- function(model, fit, rows, options) {
  check_memory(
    nrow(model$members) * nrow(model$x) *
      (nrow(model$x) + 3 * length(model$bends) * nrow(fit$plan$spans)),
    "`learner_auto()` with outcomes this far apart", "Correct the outliers."
  )
  cpp_family_path(model, fit$plan, family_table(rows)$x, options)
}

#' @export
model_shape.rdps_family_model <- function(model, rows) {
  span <- if (length(model$y) >= 6) {
    outcome_span(model$outcomes, model$span_levels, model$adapts)
  } else {
    c(model$centre, model$centre, 0, 0)
  }
  span <- rbind(c(span[1] - model$centre, span[2] - span[1], span[3:4]))
  plan <- list(spans = span, robust = FALSE)
  x <- family_table(rows)$x
  found <- in_core(cpp_predict_family(model, plan, x, default_threads()))
  warp <- new_warp(span[1], span[2], c(found[, 3], 0)[1], span[3:4])
  warped_shape(warp, found[, 1], found[, 2], model$centre)
}

#' @export
model_predict.rdps_family_model <- function(model, rows) {
  model_shape(model, rows)$forecast
}
