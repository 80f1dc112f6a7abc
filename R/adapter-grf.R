# Forests from grf, which take a numeric matrix by position.

# A boosted forest keeps its rows in the first of its forests.
grf_forest <- function(model) model[["forests"]][[1]] %||% model

grf_matrix <- function(model, data) {
  model_matrix(colnames(grf_forest(model)$X.orig), data)
}

#' @export
adapter_describe.grf <- function(model, data, env) {
  if (!grepl("regression_forest|quantile_forest", class(model)[1])) {
    fail_not_regression(class(model)[1])
  }
  names <- colnames(grf_forest(model)$X.orig)
  describe_matrix(names, data, packages = "grf")
}

#' @export
adapter_describe.boosted_regression_forest <- adapter_describe.grf

# A quantile forest's point forecast is its median.
#' @export
adapter_predict.grf <- function(model, data) {
  x <- grf_matrix(model, data)
  predict(
    model, x, quantiles = 0.5, num.threads = default_threads()
  )$predictions
}

#' @export
adapter_predict.boosted_regression_forest <- adapter_predict.grf

#' @export
adapter_quantiles.quantile_forest <- function(model, data, quantiles) {
  predict(
    model, grf_matrix(model, data),
    quantiles = quantiles, num.threads = default_threads()
  )$predictions
}

#' @export
adapter_memory.grf <- function(model) new_memory(grf_forest(model)$Y.orig)

#' @export
adapter_memory.boosted_regression_forest <- adapter_memory.grf
