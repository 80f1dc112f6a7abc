#' Coefficients, fitted values and residuals
#'
#' These describe the point forecast, as they do for [lm()]. For a full system
#' that is the learner fitted to the training rows as they are, with no robust
#' step. For a split system or a binning, the rows are the calibration rows.
#' [cross_rdps()] gives held-out forecasts, and has no one set of coefficients.
#'
#' `poly()` and `ns()` take their basis from the rows that are used, where
#' [lm()] takes it before dropping any.
#'
#' @param object,x A fit, of class `rdps_fit`.
#' @param formula The same.
#' @param type A string. There is only `"response"`.
#' @param ... For `coef()`, `fitted()` and `residuals()`, must be empty.
#' @returns
#' * `coef()`: a named numeric vector. It is an error if the learner has no
#'   coefficients, as with neighbours or a forest.
#' * `fitted()` and `residuals()`: a named numeric vector, in the order of the
#'   rows. With `na.action = na.exclude`, a dropped row has `NA`.
#' * `nobs()`: a whole number, the count of those rows.
#' * `formula()`: a formula, with any `.` written out.
#' * `model.frame()`: a data frame of a full system's terms.
#' @examples
#' fit <- rdps(mpg ~ wt + hp, mtcars)
#' coef(fit)
#' head(residuals(fit))
#' nobs(fit)
#' formula(fit)
#' @importFrom stats coef fitted formula model.frame nobs residuals
#' @export
coef.rdps_fit <- function(object, ...) {
  check_no_dots(...)
  estimates <- check_has_coefficients(current_format(object))
  stats::setNames(estimates$estimate, if (nrow(estimates) > 0) estimates$term)
}

coefficients_of <- function(fit) {
  model <- model_of(fit)
  if (inherits(fit$forecaster, "rdps_external")) {
    check_installed(fit$forecaster$packages, "The model")
    return(foreign_coefficients(model))
  }
  estimates <- model_coefficients(model)
  if (!is.null(estimates) && is.null(estimates$term)) {
    estimates$term <- coefficient_names(fit$blueprint)
  }
  estimates
}

check_has_coefficients <- function(fit) {
  coefficients_of(fit) %||% fail(
    "unsupported", "This fit, by %s, has no coefficients.",
    forecaster_label(fit),
    i = "`tidy()` gives a learner's parameters, and `plot()` shows the fit."
  )
}

forecaster_label <- function(fit) {
  learner_of(fit)$label %||%
    if (is.null(fit$forecaster)) tolower(fit$title) else format(fit$forecaster)
}

#' @rdname coef.rdps_fit
#' @export
fitted.rdps_fit <- function(object, ...) {
  check_no_dots(...)
  fit <- current_format(object)
  by_row(fit, fit_fitted(fit))
}

#' @rdname coef.rdps_fit
#' @export
residuals.rdps_fit <- function(object, type = "response", ...) {
  check_no_dots(...)
  check_choice(type, "response", "type")
  fit <- current_format(object)
  by_row(fit, seen_outcomes(fit$rows) - fit_fitted(fit))
}

by_row <- function(fit, values) {
  names(values) <- fit$rows$name %||% fit$rows$id
  stats::naresid(fit$excluded, values[arrival_order(fit$rows)])
}

#' @rdname coef.rdps_fit
#' @export
nobs.rdps_fit <- function(object, ...) row_count(current_format(object)$rows)

#' @rdname coef.rdps_fit
#' @export
formula.rdps_fit <- function(x, ...) {
  blueprint <- current_format(x)$blueprint
  if (is.null(blueprint$formula)) {
    fail("unsupported", "A fit to saved predictions has no formula.")
  }
  if (!"." %in% all.vars(blueprint$formula)) {
    return(blueprint$formula)
  }
  formula(expand_terms(blueprint$formula, blueprint$dot))
}

#' @rdname coef.rdps_fit
#' @export
model.frame.rdps_fit <- function(formula, ...) {
  fit <- current_format(formula)
  if (is.null(fit$rows$data)) {
    fail("unsupported", "A split fit does not keep its rows.")
  }
  adopt_settings(fit$settings)
  rows <- in_arrival_order(fit$rows)
  sets <- fit$blueprint$sets[c("outcome", "predictors")]
  values <- lapply(unname(sets), evaluate_variables, raw_frame(rows), "data")
  frame <- new_frame(unlist(values, recursive = FALSE), row_count(rows))
  row.names(frame) <- make.unique(as.character(rows$name %||% rows$id))
  frame
}

learner_of <- function(fit) fit[["learner"]] %||% fit$forecaster[["learner"]]

importance_of <- function(fit) {
  model <- model_of(fit)
  if (isTRUE(learner_of(fit)$own_steps) && !is.null(model)) {
    terms <- names(fit$blueprint$sets$predictors$expressions)
    model_importance(model, terms, column_terms(fit$blueprint))
  }
}
