# Forecasts from a learner that was trained on the other rows.

trained_forecaster <- function(learner, rows, seed) {
  fields <- list(
    learner = learner, model = learner_train(learner, rows, seed),
    packages = learner$packages
  )
  new_forecaster(fields, c(learner = "list"), "rdps_trained")
}

#' @export
format.rdps_trained <- function(x, ...) format(x$learner)

#' @export
forecaster_shape.rdps_trained <- function(forecaster, rows) {
  shape <- model_shape(forecaster$model, rows)
  for (name in intersect(c("location", "forecast"), names(shape))) {
    shape[[name]] <- shape[[name]] + rows$offset
  }
  shape
}
