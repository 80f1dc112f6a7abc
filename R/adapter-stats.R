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
  if (!is.null(rpart_offset(model))) {
    return(new_memory())
  }
  fitted <- model$frame$yval[model$where]
  new_memory(model[["y"]], fitted, names(model$where), faithful = TRUE)
}

# A Poisson tree predicts a rate, and takes `cbind(exposure, count)` too.
rpart_offset <- function(model) {
  outcome <- model$terms[[2]]
  offsets <- formula_offsets(model$terms)
  if (model$method != "poisson") {
    return(if (model$method == "anova") new_offset(offsets))
  }
  paired <- rlang::is_call(outcome, "cbind", n = 2)
  new_offset(if (paired) list(call("log", outcome[[2]])) else offsets, "log")
}

#' @export
adapter_outcomes.rpart <- function(model, data) {
  outcome <- model$terms[[2]]
  paired <- model$method == "poisson" && rlang::is_call(outcome, "cbind", n = 2)
  if (paired) outcome[[3]] else outcome
}

#' @export
adapter_describe.rpart <- function(model, data, env) {
  if (model$method == "class") fail_not_regression("a classification tree")
  formula <- model_formula(model)
  formula[[2]] <- adapter_outcomes(model, data)
  offset <- rpart_offset(model)
  describe_formula(formula, model, data, offset$terms, offset = offset)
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
  # predict() keeps an offset in the formula, and leaves out the argument.
  link <- model$family[c("linkfun", "linkinv")]
  about$offset <- new_offset(offset_argument(model, data), link)
  about
}

# A location and scale family gives the location first.
#' @export
adapter_predict.gam <- function(model, data) {
  values <- predict(model, data, type = "response")
  if (identical(model$family$family, "gaulss")) values[, 1] else values
}

# The smooths of gamm() keep fitted values that hold the random effects too, and
# those of bam() may lack an offset that was given as an argument.
#' @export
adapter_memory.gam <- function(model) {
  plain <- inherits(model, "lm") && !is.matrix(model$fitted.values) &&
    !(inherits(model, "bam") && !is.null(model$call$offset))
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
