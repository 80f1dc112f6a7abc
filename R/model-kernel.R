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

# The cubic smoothing spline.

spline_fields <- c(
  map = "list",     # takes the predictor to [0, 1]
  order = "number", # of the rows, by the predictor
  lambda = "number" # in those units
)

spline_model <- function(rows, lambda) {
  map <- unit_range(rows$x)
  x <- standardized(map, rows$x)
  lambda <- lambda / map$spread^3
  if (!isTRUE(lambda > 1e-16)) fail_faint_penalty()
  # One distinct value leaves the slope free, which only that form can take.
  if (max(x) == 0) {
    check_memory(3 * length(x)^2, "A spline in a constant", "Use `y ~ 1`.")
    return(kernel_model(rows, map, "cubic", 1, lambda, 1))
  }
  model <- list(
    map = map, x = x, order = order(x), lambda = lambda,
    centre = middle_value(rows$y), tolerance = fit_tolerance(),
    floor = leverage_floor() * min(lambda, 1) / 100
  )
  model$diagonal <- in_core(cpp_spline_diagonal(model))
  model <- new_smoother(model, spline_fields, "rdps_spline_model")
  with_residuals(model, rows$y)
}

#' @export
model_points.rdps_spline_model <- function(model, rows) {
  list(x = standardized(model$map, rows$x))
}

#' @export
model_predict.rdps_spline_model <- function(model, rows) {
  model$centre + in_core(cpp_predict_spline(model, model_points(model, rows)$x))
}
