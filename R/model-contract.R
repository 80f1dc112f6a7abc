# What the fits ask of a trained model. Only model_predict() is required.

# `types` is the table of the model's fields. One with a path in C++ has a
# `centre`: the outcome that the core sees as zero.
new_model <- function(fields, types, class) {
  new_object(fields, c(types, centre = "number?"), class)
}

model_predict <- function(model, rows) UseMethod("model_predict")

# A data frame with the `estimate` of each coefficient, the intercept's first,
# or NULL if the model has none.
model_coefficients <- function(model) UseMethod("model_coefficients")

#' @export
model_coefficients.default <- function(model) NULL

# The model of `rows`, whose last `added` are new to it, or NULL if it must be
# trained afresh.
model_grow <- function(model, rows, added) UseMethod("model_grow")

#' @export
model_grow.default <- function(model, rows, added) NULL

# What the path needs of `fit` that is the same for every new row.
model_plan <- function(model, fit) UseMethod("model_plan")

#' @export
model_plan.default <- function(model, fit) list()

# Runs the path of each row through the engine.
model_trace <- function(model, fit, rows, options) UseMethod("model_trace")

# The rows' shape, for a model that knows how its errors vary. NULL for any
# other.
model_shape <- function(model, rows) UseMethod("model_shape")

#' @export
model_shape.default <- function(model, rows) NULL

# The model as its tuning rows alone fix it, if it has a shape by then. NULL for
# any other.
model_first_stage <- function(model) UseMethod("model_first_stage")

#' @export
model_first_stage.default <- function(model) NULL

# Lines for print(), as a named character vector, or NULL.
model_details <- function(model) UseMethod("model_details")

#' @export
model_details.default <- function(model) NULL

# The error of each of the `rows` that it was trained on, on a scale on which
# they can be ranked. A row that only tuned it has NA.
model_errors <- function(model, rows) UseMethod("model_errors")

#' @export
model_errors.default <- function(model, rows) {
  kept <- !rep_len(rows$tuning %||% FALSE, row_count(rows))
  own <- slice_rows(rows, kept)
  errors <- per_exposure(own$outcome - outcome_forecasts(model, own), own)
  replace(rep(NA_real_, length(kept)), kept, errors)
}

# A black box cannot be asked about a level outside the `levels` that it has
# seen. Such a row gets `otherwise`.
predict_known <- function(model, rows, levels, otherwise) {
  known <- is.na(unseen_levels(rows$frame, levels, row_count(rows)))
  values <- rep(otherwise, row_count(rows))
  if (any(known)) values[known] <- model_predict(model, slice_rows(rows, known))
  values
}

# A model's forecasts, with the rows' offsets or exposures put back.
outcome_forecasts <- function(model, rows) {
  at_exposure(model_predict(model, rows), rows) + rows$offset
}
