# Local averages, by nearest neighbours or by a kernel.

local_model <- function(learner, rows) {
  centre <- middle_value(rows$y)
  model <- list(
    map = learner[c("centre", "spread")],
    x = standardized(learner, rows$x), y = rows$y - centre, centre = centre,
    kernel = learner$parameters[["kernel"]] %||% "neighbours",
    k = learner$parameters[["k"]], bandwidth = learner$parameters$bandwidth
  )
  structure(model, class = "rdps_local_model")
}

summarise_local <- function(model, outcomes, held_out) {
  in_core(cpp_summarise_local(model, outcomes, held_out, default_threads()))
}

# The columns are laid out as LocalColumns says, in the C++ core.
local_residuals <- function(model, outcomes, held_out) {
  summary <- summarise_local(model, outcomes, held_out)
  sums <- summary[, 2 + 2 * seq_len(NCOL(outcomes)), drop = FALSE]
  sums / pmax(summary[, 2], 1)
}

# The candidate for `parameter` with the smallest leave-one-out error.
tune_local <- function(learner, rows, parameter, candidates) {
  model <- local_model(learner, rows)
  y <- tuning_outcomes(rows$y, TRUE)
  errors <- vapply(candidates, function(value) {
    mean(local_residuals(replace(model, parameter, value), y, TRUE)^2)
  }, 1)
  best <- candidates[best_index(errors)]
  set_learned(learner, stats::setNames(list(best), parameter))
}

#' @export
learner_train.rdps_local <- function(learner, rows, seed) {
  local_model(learner, rows)
}

#' @export
learner_cross.rdps_local <- function(learner, rows, outcomes, held_out, seed) {
  rows$y <- outcomes[, 1]
  outcomes - local_residuals(local_model(learner, rows), outcomes, held_out)
}

#' @export
model_predict.rdps_local_model <- function(model, rows) {
  points <- standardized(model$map, rows$x)
  model$centre + in_core(cpp_predict_local(model, points, default_threads()))
}

#' @export
model_plan.rdps_local_model <- function(model, fit) {
  plan <- outcome_segments(fit$robust, fit$rows$y, model$centre)
  plan$held_out <- fit$residuals == "held_out"
  plan$summary <- summarise_local(model, plan$outcomes, plan$held_out)
  plan
}

#' @export
model_trace.rdps_local_model <- function(model, fit, rows, options) {
  points <- list(x = standardized(model$map, rows$x))
  cpp_local_path(model, fit$plan, points, options)
}
