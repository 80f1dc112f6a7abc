# Learners from mlr3, among them pipelines and tuned ones. Each remembers its
# task, without the rows.

#' @export
adapter_describe.Learner <- function(model, data, env) {
  if (model$task_type != "regr") fail_not_regression(model$task_type)
  task <- model$state$train_task
  if (is.null(model$state)) stop("The learner has not been trained.", call. = FALSE)
  columns <- c(task$feature_names, task$col_roles$offset)
  new_description(
    outcome = as.symbol(task$target_names), columns = columns,
    known = Filter(length, task$levels(columns)),
    quantiles = if (model$predict_type == "quantiles") model$quantiles,
    packages = c(model$packages, if (inherits(model, "GraphLearner")) {
      "mlr3pipelines"
    })
  )
}

#' @export
adapter_predict.Learner <- function(model, data) {
  model$predict_newdata(data)$response
}

#' @export
adapter_quantiles.Learner <- function(model, data, quantiles) {
  model$predict_newdata(data)$quantiles
}

# A pipeline may have changed the rows on their way to the model.
#' @export
adapter_memory.Learner <- function(model) {
  memory <- adapter_memory(model$base_learner()$model)
  memory$faithful <- memory$faithful && identical(model, model$base_learner())
  memory
}
