# Models that come with R, and those built on them, such as mgcv's and MASS's.

#' @export
adapter_predict.glm <- function(model, data) {
  predict(model, data, type = "response")
}

#' @export
adapter_describe.nls <- function(model, data, env) {
  about <- NextMethod()
  about$columns <- names(model$dataClasses) %||%
    setdiff(about$columns, names(stats::coef(model)))
  about
}

#' @export
adapter_memory.rpart <- function(model) {
  fitted <- model$frame$yval[model$where]
  new_memory(model[["y"]], fitted, names(model$where), faithful = TRUE)
}

#' @export
adapter_describe.rpart <- function(model, data, env) {
  if (model$method == "class") fail_not_regression("a classification tree")
  NextMethod()
}

#' @export
adapter_describe.gam <- function(model, data, env) {
  formula <- model$formula
  if (is.list(formula)) formula <- formula[[1]]
  # This has the covariates, without the settings of the smooths.
  formula[[3]] <- rlang::f_rhs(model$pred.formula %||% formula)
  about <- describe_formula(formula, model, data)
  seen <- lapply(Filter(is.factor, model$var.summary), levels)
  about$levels[names(seen)] <- seen
  about$packages <- "mgcv"
  about
}

# A location and scale family gives the location first.
#' @export
adapter_predict.gam <- function(model, data) {
  values <- predict(model, data, type = "response")
  if (identical(model$family$family, "gaulss")) values[, 1] else values
}

# The smooths of gamm() keep fitted values that hold the random effects too.
#' @export
adapter_memory.gam <- function(model) {
  plain <- inherits(model, "lm") && !is.matrix(model$fitted.values)
  if (plain) NextMethod() else new_memory(model$model[[1]])
}

# Quantile regression for several `tau` has a column for each.
#' @export
adapter_describe.rqs <- function(model, data, env) {
  replace(NextMethod(), "quantiles", list(model$tau))
}

#' @export
adapter_memory.rqs <- function(model) {
  fitted <- model$fitted.values[, 1]
  new_memory(fitted + model$residuals[, 1], names = names(fitted))
}
