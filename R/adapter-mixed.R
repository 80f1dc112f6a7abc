# Mixed models. A cluster that the model has not seen gets the forecast for the
# population, or for the innermost cluster that it has seen.

#' @export
adapter_describe.merMod <- function(model, data, env) {
  frame <- stats::model.frame(model)
  groups <- unlist(lapply(names(lme4::getME(model, "flist")), function(name) {
    if (name %in% names(frame)) name else all.vars(str2lang(name))
  }))
  groups <- intersect(groups, names(frame))
  about <- describe_formula(
    stats::formula(model), model, data,
    clusters = distinct_values(frame[groups]), packages = "lme4"
  )
  fixed <- frame[setdiff(names(frame)[-1], groups)]
  about$levels <- distinct_values(Filter(is_categorical, fixed))
  about
}

# predict() leaves out an offset that was given as an argument.
#' @export
adapter_predict.merMod <- function(model, data) {
  link <- predict(model, data, allow.new.levels = TRUE)
  offset <- stats::getCall(model)$offset
  if (!is.null(offset)) {
    link <- link + eval(offset, data, environment(stats::formula(model)))
  }
  stats::family(model)$linkinv(link)
}

# predict() evaluates the call's formula, which may name a variable long gone.
#' @export
adapter_prepare.lme <- function(model) {
  if (!inherits(model, c("nlme", "glmmPQL"))) {
    model$call$fixed <- stats::formula(model$terms)
  }
  model
}

#' @export
adapter_describe.lme <- function(model, data, env) {
  groups <- nlme::getGroupsFormula(model)
  # The labels of nested clusters start with those of the outer ones.
  labels <- lapply(model$groups, function(x) sub(".*/", "", levels(x)))
  about <- describe_nlme(
    model, data, c(groups, unlist(stats::formula(model$modelStruct$reStruct)))
  )
  # The terms of a quasi-likelihood fit name its working response.
  if (inherits(model, "glmmPQL")) {
    about$outcome <- eval(model$call$fixed, env)[[2]]
  }
  about$clusters <- labels[names(labels) %in% all.vars(groups)]
  about
}

#' @export
adapter_describe.gls <- function(model, data, env) describe_nlme(model, data)

# A nonlinear model's formula names parameters, which have formulas of their
# own.
describe_nlme <- function(model, data, also = list()) {
  parameters <- names(model$plist)
  if (length(parameters) > 0) {
    also <- c(also, model$call$fixed, model$call$params)
  }
  about <- describe_formula(
    stats::formula(model), model, data, also,
    packages = "nlme"
  )
  about$columns <- setdiff(about$columns, parameters)
  about$levels <- named_levels(lapply(model$contrasts, rownames))
  about
}

#' @export
adapter_predict.lme <- function(model, data) {
  # MASS looks for a column with the name of the offset, such as `log(days)`.
  for (text in model[["offvars"]]) {
    name <- sub("[)]", "", sub("offset[(]", "", text))
    data[[name]] <- eval(str2lang(text)[[2]], data, environment(model$terms))
  }
  values <- rep(NA_real_, nrow(data))
  for (level in model$dims$Q:0) {
    if (!anyNA(values)) break
    found <- predict(model, data, level = level)
    values[is.na(values)] <- found[is.na(values)]
  }
  if (inherits(model, "glmmPQL")) model$family$linkinv(values) else values
}
