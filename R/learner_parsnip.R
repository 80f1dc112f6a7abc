#' Models and workflows from tidymodels
#'
#' Refits a parsnip model, or a whole workflow with its preprocessing, as
#' [learner()] does.
#'
#' A workflow sees the terms of the formula given to [rdps()], so `y ~ .` passes
#' it every column. Its own outcome must be a plain column.
#'
#' @param spec A parsnip `model_spec` for regression, or a `workflow` that has
#'   not been fitted.
#' @inherit learner_ols return
#' @family learners
#' @examplesIf requireNamespace("parsnip", quietly = TRUE)
#' fit <- split_rdps(dist ~ speed, cars, learner_parsnip(parsnip::linear_reg()))
#' predict(fit, data.frame(speed = 15))
#' @export
learner_parsnip <- function(spec) {
  if (!inherits(spec, c("model_spec", "workflow"))) {
    reject("spec", "a parsnip model or a workflow", spec)
  }
  workflow <- inherits(spec, "workflow")
  packages <- c("parsnip", if (workflow) "workflows")
  box <- new_box("learner_parsnip()", "", list(), "rdps_parsnip", packages)
  model <- if (workflow) workflows::extract_spec_parsnip(spec) else spec
  if (!model$mode %in% c("regression", "unknown")) {
    reject("spec", "a model for regression", model$mode)
  }
  if (model$mode == "unknown") {
    model <- parsnip::set_mode(model, "regression")
    spec <- if (workflow) workflows::update_model(spec, model) else model
  }
  box$label <- paste0(class(model)[1], "()", if (workflow) " workflow")
  box$packages <- unique(c(packages, generics::required_pkgs(spec)))
  box$target <- if (workflow) workflow_outcome(spec)
  box$spec <- lean_model(spec, workflow_columns(spec))
  box
}

workflow_columns <- function(spec) {
  steps <- if (inherits(spec, "workflow")) workflows::extract_preprocessor(spec)
  if (inherits(steps, "recipe")) summary(steps)$variable else character()
}

# NULL if the workflow selects its outcome in some other way.
workflow_outcome <- function(workflow) {
  steps <- workflows::extract_preprocessor(workflow)
  if (inherits(steps, "recipe")) {
    roles <- summary(steps)
    return(roles$variable[roles$role %in% "outcome"][1])
  }
  if (!inherits(steps, "formula")) {
    return(NULL)
  }
  if (!is.symbol(steps[[2]])) {
    fail(
      "unsupported", "The workflow's formula transforms its outcome.",
      i = "Transform the outcome in the formula given to `rdps()` instead."
    )
  }
  as.character(steps[[2]])
}

#' @export
box_fit.rdps_parsnip <- function(learner, x, y) {
  for (package in learner$packages) loadNamespace(package)
  if (inherits(learner$spec, "workflow")) {
    x[[learner$target %||% learner$outcome]] <- y
    return(generics::fit(learner$spec, x))
  }
  x <- with_a_column(x)
  x$.outcome <- y
  formula <- stats::as.formula(".outcome ~ .", asNamespace("stats"))
  generics::fit(learner$spec, formula, data = x)
}

#' @export
box_predict.rdps_parsnip <- function(learner, model, x) {
  predict(model, with_a_column(x))
}
