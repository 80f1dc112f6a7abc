# The models of learner_forest() and learner_boost().

# How trees read a table: its `places` and their `bins`.
learn_reader <- function(table) {
  places <- telling_places(flat_table(table))
  list(places = places, bins = learn_bins(placed_columns(places, table)))
}

read_binned <- function(reader, table) {
  binned(reader$bins, placed_columns(reader$places, table))
}

forest_fields <- c(
  reader = "list",
  trees = "list", # grown on the tuning rows, with all the rows in its leaves
  x = "list",     # those rows, binned
  y = "number"    # their outcomes, less `centre`
)

forest_model <- function(grown, rows) {
  x <- read_binned(grown$reader, rows$table)
  centre <- middle_value(rows$y)
  fields <- list(
    reader = grown$reader, trees = with_leaves(grown$trees, x), x = x,
    y = rows$y - centre, centre = centre
  )
  new_model(fields, forest_fields, "rdps_forest_model")
}

closeness_sums <- function(model, outcomes, x) {
  in_core(cpp_closeness_sums(model$trees, outcomes, x, default_threads()))
}

#' @export
model_predict.rdps_forest_model <- function(model, rows) {
  x <- read_binned(model$reader, rows$table)
  sums <- closeness_sums(model, cbind(model$y), x)
  model$centre + sums[, 3] / sums[, 2]
}

#' @export
model_plan.rdps_forest_model <- function(model, fit) {
  plan <- outcome_segments(fit$robust, fit$rows$y, model$centre)
  plan$held_out <- fit$residuals == "held_out"
  plan$sums <- closeness_sums(model, plan$outcomes, model$x)
  plan
}

#' @export
model_trace.rdps_forest_model <- function(model, fit, rows, options) {
  x <- read_binned(model$reader, rows$table)
  cpp_forest_path(model$trees, fit$plan, x, options)
}

boost_fields <- c(
  reader = "list", trees = "list", rounds = "number",
  spread = "number" # of the outcomes: the trees' unit, with `centre` as zero
)

#' @export
model_predict.rdps_boost_model <- function(model, rows) {
  x <- read_binned(model$reader, rows$table)
  model$centre + model$spread * predict_trees(model$trees, x)
}
