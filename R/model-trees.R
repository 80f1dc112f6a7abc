# The models of learner_forest() and learner_boost(). A `state` has the `reader`
# that bins a table, and the `trees`.

learn_reader <- function(rows) {
  list(reader = in_core(cpp_learn_reader(flat_table(rows$table))))
}

# The fields of Growth in the C++ core, and any others that a run needs.
tree_growth <- function(trees, seed, tries, least_rows, random_cuts = FALSE,
                        depth = 1000, penalty = 0, ...) {
  list(
    trees = trees, seed = seed, tries = tries, least_rows = least_rows,
    random_cuts = random_cuts, depth = depth, penalty = penalty, share = 0.7,
    ...
  )
}

# `x` is the matrix of a flat table. With `counts`, the trees are for closeness,
# and cannot be averaged.
with_forest <- function(state, x, y, growth, counts = FALSE) {
  state$trees <- in_core(
    cpp_grow_forest(state, x, cbind(y), growth, counts, default_threads())
  )
  state
}

# With the `growth` of a forest, `x` has the first of its own rows, and each is
# predicted by the trees that did not see it.
predict_trees <- function(state, x, growth = NULL) {
  in_core(cpp_predict_trees(state, x, growth, default_threads()))
}

forest_fields <- c(
  state = "list", # grown on the tuning rows, with all the rows in its leaves
  y = "number"    # their outcomes, less `centre`
)

forest_model <- function(state, rows) {
  x <- flat_table(rows$table)$x
  state$trees <- in_core(cpp_fill_leaves(state, x, default_threads()))
  centre <- middle_value(rows$y)
  fields <- list(state = state, y = rows$y - centre, centre = centre)
  new_model(fields, forest_fields, "rdps_forest_model")
}

closeness_sums <- function(model, outcomes, rows) {
  x <- flat_table(rows$table)$x
  in_core(cpp_closeness_sums(model$state, x, outcomes, default_threads()))
}

#' @export
model_predict.rdps_forest_model <- function(model, rows) {
  sums <- closeness_sums(model, cbind(model$y), rows)
  model$centre + sums[, 3] / sums[, 2]
}

#' @export
model_plan.rdps_forest_model <- function(model, fit) {
  plan <- outcome_segments(fit$robust, fit$rows$y, model$centre)
  plan$held_out <- fit$residuals == "held_out"
  plan$sums <- closeness_sums(model, plan$outcomes, fit$rows)
  plan
}

#' @export
model_trace.rdps_forest_model <- function(model, fit, rows, options) {
  cpp_forest_path(model, fit$plan, flat_table(rows$table)$x, options)
}

boost_fields <- c(
  reader = "list", trees = "list", rounds = "number",
  logged = "flag?", # whether they forecast the outcome's logarithm
  spread = "number" # of the outcomes: the trees' unit, with `centre` as zero
)

#' @export
model_predict.rdps_boost_model <- function(model, rows) {
  x <- flat_table(rows$table)$x
  values <- model$centre + model$spread * predict_trees(model, x)
  if (isTRUE(model[["logged"]])) exp(clamp(values, c(-300, 300))) else values
}

#' @export
model_shape.rdps_boost_model <- function(model, rows) {
  if (isTRUE(model[["logged"]])) ratio_shape(model_predict(model, rows))
}
