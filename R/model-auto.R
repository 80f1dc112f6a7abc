# The two models of learner_auto(). Their numerics are in src/auto.

# ---- For few rows: a fixed family of Gaussian processes ----
#
# It keeps only the rows, since fitting the members takes little time and their
# factors much space. FamilyProblem in the core describes the fields.

family_fields <- c(
  x = "number", kinds = "number", outcomes = "number", members = "number",
  dampings = "number", bends = "number", bonuses = "number", classes = "number",
  settings = "list",
  probe = "list?",   # the rows' table, for model_importance()
  thorough = "flag?" # whether that uses the full forecasts, and every term
)

family_model <- function(rows, family) {
  own <- list(
    outcomes = rows$y, centre = middle_value(rows$y), probe = rows$table
  )
  new_model(
    c(family_table(rows), own, family), family_fields, "rdps_family_model"
  )
}

# A design is a table of numbers alone.
family_table <- function(rows) {
  if (is.null(rows$table)) {
    return(list(x = rows$x, kinds = matrix(0, ncol(rows$x), 3)))
  }
  flat_table(rows$table)
}

#' @export
model_plan.rdps_family_model <- function(model, fit) {
  cells <- in_core(cpp_span_cells(model$outcomes, model$settings))
  list(spans = cells$spans, robust = fit$robust$step == "clip")
}

#' @export
model_trace.rdps_family_model <- function(model, fit, rows, options) {
  charts <- length(model$bends) * nrow(fit$plan$spans)
  check_memory(
    nrow(model$members) * nrow(model$x) * (nrow(model$x) + 3 * charts),
    "`learner_auto()` with outcomes this far apart", "Correct the outliers."
  )
  cpp_family_path(model, fit$plan$robust, family_table(rows)$x, options)
}

predict_family <- function(model, rows, rough = FALSE) {
  x <- family_table(rows)$x
  in_core(cpp_predict_family(model, x, rough, default_threads()))
}

#' @export
model_shape.rdps_family_model <- function(model, rows) {
  found <- predict_family(model, rows)
  warped_shape(found$warp, found$locations, found$scales, model$centre)
}

#' @export
model_predict.rdps_family_model <- function(model, rows) {
  model_shape(model, rows)$forecast
}

#' @export
model_details.rdps_family_model <- function(model) {
  x <- model$x[1, , drop = FALSE]
  found <- in_core(cpp_predict_family(model, x, TRUE, default_threads()))
  c(Warp = describe_warp(found$warp$bend))
}

#' @export
model_probe.rdps_family_model <- function(model, design_terms) {
  thorough <- isTRUE(model$thorough)
  forecast <- function(rows) {
    found <- predict_family(model, rows, !thorough)
    list(bend = found$warp$bend, values = found$locations)
  }
  if (is.null(model$probe)) {
    return(design_probe(model$x, design_terms, forecast))
  }
  new_probe(model$probe, forecast, thorough)
}

# ---- For many rows: a stack, and a process on its scores ----

latent_fields <- c(
  state = "list",    # its learner's
  seed = "number",   # of the rows' draws
  kept = "number",   # the rows that did not tune
  scores = "number", # theirs
  places = "number"  # and where the process sees them
)

latent_model <- function(state, rows, seed) {
  fields <- list(
    state = state, seed = seed, kept = integer(), scores = numeric(),
    places = matrix(0, 0, 0)
  )
  model <- new_model(fields, latent_fields, "rdps_latent_model")
  kept <- which(!rep_len(rows$tuning %||% FALSE, row_count(rows)))
  if (length(kept) > 0) with_scored_rows(model, rows, kept) else model
}

with_scored_rows <- function(model, rows, at) {
  rows <- slice_rows(rows, at)
  stack <- model$state$stack
  found <- in_core(cpp_score_rows(
    stack, stack_root(stack), flat_table(rows$table)$x, rows$y,
    row_draws(model$seed, rows), default_threads()
  ))
  if (length(model$kept) > 0) found$places <- rbind(model$places, found$places)
  model$places <- found$places
  model$kept <- c(model$kept, at)
  model$scores <- c(model$scores, found$scores)
  model
}

#' @export
model_grow.rdps_latent_model <- function(model, rows, added) {
  with_scored_rows(model, rows, seq(to = row_count(rows), length.out = added))
}

#' @export
model_first_stage.rdps_latent_model <- function(model) {
  latent_model(model$state, list(id = integer()), model$seed)
}

#' @export
model_details.rdps_latent_model <- function(model) {
  stack <- model$state$stack
  weights <- sort(stats::setNames(stack$weights, names(stack$members)), TRUE)
  weights <- weights[weights >= 0.005]
  c(
    Warp = describe_warp(stack$map$bend),
    Members = toString(sprintf("%s %.0f%%", names(weights), 100 * weights))
  )
}

stack_root <- function(stack) {
  if (stack$dense == 0) {
    return(matrix(0, 0, 0))
  }
  remembered(stack, in_core(cpp_stack_root(stack, default_threads())))
}

# The two records of ScoreModel in the core.
score_model <- function(model) {
  stack <- model$state$stack
  root <- stack_root(stack)
  factors <- if (stack$dense != 0) {
    remembered(list(stack, model$places), in_core(
      cpp_factor_scores(stack, root, model$places, default_threads())
    ))
  }
  list(
    saved = list(stack = stack, scores = model$scores),
    derived = list(root = root, factors = factors)
  )
}

#' @export
model_shape.rdps_latent_model <- function(model, rows) {
  parts <- score_model(model)
  found <- in_core(cpp_predict_latent(
    parts$saved, parts$derived, flat_table(rows$table)$x, default_threads()
  ))
  draws <- if (!is.null(rows$arrival)) row_draws(model$seed, rows)
  latent_shape(found$forecast, found$knots, model$state$stack$map$centre, draws)
}

#' @export
model_predict.rdps_latent_model <- function(model, rows) {
  model_shape(model, rows[c("id", "table")])$forecast
}

#' @export
model_errors.rdps_latent_model <- function(model, rows) {
  replace(rep(NA_real_, row_count(rows)), model$kept, model$scores)
}

# The core holds each new row's kernel with all the scored rows, so very many
# new rows go in batches.
#' @export
model_trace.rdps_latent_model <- function(model, fit, rows, options) {
  old <- c("scale", "weights")
  options[old] <- lapply(options[old], own_part, model$kept)
  options$members <- match(options$members, model$kept)
  options$shift <- rows$offset
  parts <- score_model(model)
  x <- flat_table(rows$table)$x
  each <- 60 + NROW(parts$derived$factors$root)
  all <- seq_len(nrow(x))
  batches <- unname(split(all, all %/% ceiling(3e7 / each)))
  bind_engine_results(lapply(batches, function(at) {
    new <- c("new_scale", "new_weights", "shift")
    options[new] <- lapply(options[new], own_part, at)
    cpp_latent_path(parts$saved, parts$derived, x[at, , drop = FALSE], options)
  }))
}

#' @export
model_probe.rdps_latent_model <- function(model, design_terms) {
  stack <- model$state$stack
  map <- stack$map
  thorough <- isTRUE(model$state$thorough)
  forecast <- function(rows) {
    values <- if (thorough) {
      units <- (model_predict(model, rows) - map$centre) / map$spread
      warp_values(new_warp(0, 1, map$bend), units)
    } else {
      x <- flat_table(rows$table)$x
      in_core(cpp_stack_targets(stack, x, default_threads()))
    }
    list(bend = map$bend, values = values)
  }
  weights <- stats::setNames(stack$weights, names(stack$members))
  new_probe(model$state$probe, forecast, thorough, weights)
}
