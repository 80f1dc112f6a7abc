# Learners from mlr3, among them pipelines and tuned ones. Each remembers its
# task, without the rows.

#' @export
adapter_describe.Learner <- function(model, data, env) {
  if (model$task_type != "regr") fail_not_regression(model$task_type)
  if (is.null(model$model)) {
    stop("The learner has not been trained, or kept no model.", call. = FALSE)
  }
  several <- model$predict_type == "quantiles" && length(model$quantiles) > 1
  about <- new_description(
    quantiles = if (several) model$quantiles,
    packages = c(model$packages, "mlr3", if (inherits(model, "GraphLearner")) {
      "mlr3pipelines"
    })
  )
  task <- model$state$train_task
  if (is.null(task)) {
    return(c(about, describe_taskless(model, data)))
  }
  columns <- c(task$feature_names, task$col_roles$offset)
  c(about, list(
    outcome = as.symbol(task$target_names), columns = columns,
    known = Filter(length, task$levels(columns))
  ))
}

# A learner from resample() keeps only the names of its features. The levels of
# the calibration rows stand in for those of its task.
describe_taskless <- function(model, data) {
  columns <- model$state$feature_names
  levels <- column_levels(data, columns)
  about <- list(
    columns = columns, levels = levels, codes = lapply(levels, empty_factor)
  )
  about$outcome <- model_formula(model$base_learner()$model)[[2]]
  about
}

mlr3_prediction <- function(model, data) {
  if (!is.null(model$state$train_task)) {
    return(model$predict_newdata(data))
  }
  data$.outcome <- 0
  as_task <- getExportedValue("mlr3", "as_task_regr")
  model$predict(as_task(data, target = ".outcome", id = "new"))
}

#' @export
adapter_predict.Learner <- function(model, data) {
  mlr3_prediction(model, data)$response
}

#' @export
adapter_quantiles.Learner <- function(model, data, quantiles) {
  mlr3_prediction(model, data)$quantiles
}

# A pipeline may have changed the rows on their way to the model.
#' @export
adapter_memory.Learner <- function(model) {
  memory <- adapter_memory(model$base_learner()$model)
  memory$faithful <- memory$faithful && identical(model, model$base_learner())
  memory
}
