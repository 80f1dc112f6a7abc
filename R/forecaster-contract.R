# A forecaster gives a split system its point forecasts: a trained learner, a
# model from elsewhere, numbers that the user supplies, or bins. It knows
# nothing of how they are calibrated.

forecaster_fields <- c(
  model = "any?",     # if it has one
  packages = "text?", # needed to predict
  blind = "flag?",    # it forecasts only the offset, so scores are outcomes
  quantiles = "any?", # the probabilities of those that it gives, or "draws"
  unit = "number?",   # with those, the size of a typical residual
  vectors = "flag?"   # new rows come as vectors, in `...`
)

new_forecaster <- function(fields, types, class) {
  new_object(fields, c(forecaster_fields, types), class)
}

# Whether the forecasts come from a model that was fitted elsewhere.
is_foreign <- function(forecaster) {
  inherits(forecaster, c("rdps_external", "rdps_supplied"))
}

# `rows`, which were just read from `data`, with what the forecaster adds to
# them. All but a trained learner add the `forecast`.
forecaster_rows <- function(forecaster, rows, data, arg) {
  UseMethod("forecaster_rows")
}

#' @export
forecaster_rows.default <- function(forecaster, rows, data, arg) rows

# As model_shape(), for usable rows.
forecaster_shape <- function(forecaster, rows) UseMethod("forecaster_shape")

#' @export
forecaster_shape.default <- function(forecaster, rows) NULL

point_forecasts <- function(forecaster, rows) {
  if (is.null(rows$forecast)) {
    return(outcome_forecasts(forecaster[["model"]], rows))
  }
  at_exposure(rows$forecast, rows)
}

# Forecasts from a learner that was trained on the other rows.

trained_forecaster <- function(learner, rows, seed) {
  model <- learner_train(learner, rows, seed)
  fields <- list(
    learner = without_state(learner, model), model = model,
    packages = learner$packages
  )
  new_forecaster(fields, c(learner = "list"), "rdps_trained")
}

#' @export
format.rdps_trained <- function(x, ...) format(x$learner)

#' @export
forecaster_shape.rdps_trained <- function(forecaster, rows) {
  offset_shape(forecaster$model, rows)
}

# A model's shape, with the rows' offsets put back.
offset_shape <- function(model, rows) {
  shape <- model_shape(model, rows)
  for (name in intersect(c("location", "forecast"), names(shape))) {
    shape[[name]] <- shape[[name]] + rows$offset
  }
  shape
}
