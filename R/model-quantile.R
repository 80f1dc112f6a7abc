# Linear quantile regression, in the coordinates of a least squares basis.

quantile_fields <- c(
  basis = "list", tau = "number", coefficients = "number",
  x = "number",     # the rows, in the basis's coordinates
  y = "number",     # the outcomes less `centre`
  basic = "number", # the rows that the fit passes through
  dual = "number"   # the linear program's dual solution
)

#' @export
model_predict.rdps_quantile_model <- function(model, rows) {
  points <- basis_points(model$basis, rows$x)$x
  model$centre + combine_columns(points, model$coefficients)
}

#' @export
model_trace.rdps_quantile_model <- function(model, fit, rows, options) {
  cpp_quantile_path(model, basis_points(model$basis, rows$x), options)
}

#' @export
model_coefficients.rdps_quantile_model <- function(model) {
  design_coefficients(model$basis, model$coefficients, model$centre)
}

# Quantile regression by one pass of subgradient steps.

online_fields <- c(
  tau = "number", runs = "number", step = "number", seed = "number",
  coefficients = "number",
  map = "list",      # from the predictors to `x`
  x = "number",
  y = "number",      # the outcomes less `centre`
  sorted = "number", # the rows in the order of their values
  tie = "number"     # a residual this small counts as zero
)

online_design <- function(map, x) {
  x <- standardized(map, x)
  if (map$intercept) cbind(rep(1, nrow(x)), x) else x
}

online_schedule <- function(model, size) {
  orders <- with_seed(model$seed, replicate(model$runs, sample.int(size)))
  list(orders = matrix(orders, size), steps = model$step / sqrt(seq_len(size)))
}

#' @export
model_predict.rdps_online_model <- function(model, rows) {
  x <- online_design(model$map, rows$x)
  model$centre + combine_columns(x, model$coefficients)
}

#' @export
model_plan.rdps_online_model <- function(model, fit) {
  online_schedule(model, nrow(model$x) + 1)
}

#' @export
model_trace.rdps_online_model <- function(model, fit, rows, options) {
  x <- online_design(model$map, rows$x)
  points <- list(x = x, forecast = combine_columns(x, model$coefficients))
  cpp_online_path(model, fit$plan, points, options)
}

#' @export
model_coefficients.rdps_online_model <- function(model) {
  map <- model$map
  slopes <- utils::tail(model$coefficients, length(map$spread)) / map$spread
  intercept <- model$centre + model$coefficients[1] - sum(slopes * map$centre)
  data.frame(estimate = c(if (map$intercept) intercept, slopes))
}
