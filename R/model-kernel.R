# Kernel ridge regression.

kernel_fields <- c(
  map = "list",      # the centre and spread of the predictors
  kernel = "text", bandwidth = "number", lambda = "number",
  process = "list?", # the settings of the kernel "process"
  anchors = "number" # a row for each unpenalised coefficient
)

kernel_model <- function(rows, map, kernel, bandwidth, lambda, anchors,
                         process = NULL) {
  model <- list(
    map = map[c("centre", "spread")], kernel = kernel, bandwidth = bandwidth,
    lambda = lambda, anchors = as.integer(anchors), process = process,
    centre = if (length(anchors) > 0) middle_value(rows$y) else 0,
    x = matrix(0, 0, 0), root = matrix(0, 0, 0), diagonal = numeric(), floor = 0
  )
  factor_kernel(new_smoother(model, kernel_fields, "rdps_kernel_model"), rows)
}

# Extends the model's factorisation to all of `rows`.
factor_kernel <- function(model, rows) {
  model$x <- standardized(model$map, rows$x)
  inputs <- unclass(model)[!names(model) %in% c("centre", "y", "residuals")]
  factor <- reusable("kernel", inputs, in_core(cpp_factor_kernel(model)))
  if (is.null(factor) || !isTRUE(factor$tolerance < 0.01)) fail_faint_penalty()
  model[names(factor)] <- factor
  with_residuals(model, rows$y)
}

#' @export
model_points.rdps_kernel_model <- function(model, rows) {
  list(x = standardized(model$map, rows$x))
}

#' @export
model_predict.rdps_kernel_model <- function(model, rows) {
  points <- model_points(model, rows)$x
  model$centre + in_core(cpp_predict_kernel(model, points, default_threads()))
}

#' @export
model_grow.rdps_kernel_model <- function(model, rows, added) {
  lacks_slope <- model$kernel == "cubic" && length(model$anchors) == 1
  # The primal form of ridge regression takes over once there are enough rows.
  is_tall <- model$kernel == "linear" && row_count(rows) >= ncol(rows$x)
  if (lacks_slope || is_tall) {
    return(NULL)
  }
  factor_kernel(model, rows)
}

# Ridge regression with more columns than rows is a kernel model too.
#' @export
model_coefficients.rdps_kernel_model <- function(model) {
  if (model$kernel != "linear") {
    return(NULL)
  }
  slopes <- crossprod(model$x, model$residuals / model$lambda)
  slopes <- as.vector(slopes) / model$map$spread
  at_centre <- model_predict(model, list(x = rbind(model$map$centre)))
  intercept <- at_centre - sum(slopes * model$map$centre)
  data.frame(estimate = c(if (length(model$anchors) > 0) intercept, slopes))
}
