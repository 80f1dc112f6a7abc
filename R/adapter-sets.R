# A list of models of one outcome, one for each quantile.

model_set <- function(models) {
  if (length(models) < 2 || !all(vapply(models, is.object, NA))) {
    reject("model", "a model, or a list with one for each quantile", models)
  }
  fields <- list(models = lapply(unname(models), adapter_prepare))
  new_object(fields, c(models = "list"), "rdps_model_set")
}

is_model_set <- function(model) inherits(model, "rdps_model_set")

#' @export
adapter_describe.rdps_model_set <- function(model, data, env) {
  all <- lapply(model$models, adapter_describe, data, env)
  about <- all[[1]]
  alike <- function(other) {
    identical(other$outcome, about$outcome) &&
      identical(other$offset$terms, about$offset$terms) &&
      setequal(other$columns, about$columns)
  }
  if (!all(vapply(all, alike, NA))) {
    fail(
      "argument", "The models differ in their outcome or their predictors.",
      i = "Give `outcome`, and a `predict` function that returns a matrix."
    )
  }
  packages <- unlist(lapply(model$models, predicting_package))
  about$packages <- unique(c(about$packages, packages))
  about
}

#' @export
adapter_predict.rdps_model_set <- function(model, data) {
  do.call(cbind, lapply(model$models, function(one) {
    as_numbers(adapter_predict(one, data), nrow(data), "One of the models")
  }))
}

#' @export
adapter_outcome.rdps_model_set <- function(model, data) {
  adapter_outcome(model$models[[1]], data)
}

#' @export
adapter_memory.rdps_model_set <- function(model) {
  memory <- adapter_memory(model$models[[1]])
  memory$faithful <- FALSE
  memory
}
