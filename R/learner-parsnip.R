#' Models and workflows from tidymodels
#'
#' Refits a parsnip model, or a whole workflow with its preprocessing, as
#' [learner()] does.
#'
#' A workflow sees the terms of the formula given to [rdps()], so `y ~ .` passes
#' it every column, each in its own class. A column that its recipe gives
#' another role, such as an ID, is passed too, and is not a term. The workflow
#' must leave the outcome as it is, and have no case weights.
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
  check_installed(packages, "`learner_parsnip()`")
  model <- if (workflow) workflows::extract_spec_parsnip(spec) else spec
  if (!model$mode %in% c("regression", "unknown")) {
    reject("spec", "a model for regression", model$mode)
  }
  if (model$mode == "unknown") {
    model <- parsnip::set_mode(model, "regression")
    spec <- if (workflow) workflows::update_model(spec, model) else model
  }
  if (workflow && !is.null(spec$pre$actions$case_weights)) {
    fail_weights("The workflow has case weights.")
  }
  roles <- recipe_roles(spec)
  used <- roles$variable[roles$role %in% c("predictor", "outcome")]
  label <- paste0(class(model)[1], "()", if (workflow) " workflow")
  new_black_box(
    "learner_parsnip()", label, list(), "rdps_parsnip",
    packages = unique(c(packages, generics::required_pkgs(spec))),
    spec = lean_model(spec, roles$variable),
    target = if (workflow) workflow_outcome(spec),
    own_columns = workflow, carried = setdiff(roles$variable, used)
  )
}

# A data frame with each `variable` and its `role`, or NULL without a recipe.
recipe_roles <- function(spec) {
  steps <- if (inherits(spec, "workflow")) workflows::extract_preprocessor(spec)
  if (inherits(steps, "recipe")) summary(steps)
}

# A recipe insists on the classes that it was declared with. Rounded outcomes
# need not be whole numbers, so numbers are declared anew.
with_recipe_classes <- function(workflow, x) {
  recipe <- workflows::extract_preprocessor(workflow)
  if (!inherits(recipe, "recipe")) {
    return(workflow)
  }
  for (slot in intersect(c("ptype", "template"), names(recipe))) {
    shared <- intersect(names(recipe[[slot]]), names(x))
    recipe[[slot]] <- vctrs::vec_ptype(recipe[[slot]])
    recipe[[slot]][shared] <- lapply(x[shared], vctrs::vec_ptype)
  }
  workflow$pre$actions$recipe$recipe <- recipe
  workflow
}

# The residuals would be those of one scale, and the outcomes of another.
check_outcome_kept <- function(fitted, x, target) {
  if (!inherits(workflows::extract_preprocessor(fitted), "recipe")) {
    return(invisible())
  }
  seen <- workflows::extract_mold(fitted)$outcomes[[1]]
  if (!all(seen %in% x[[target]])) {
    fail(
      "unsupported", "The workflow's recipe transforms its outcome.",
      i = "Transform the outcome in the formula given to `rdps()` instead."
    )
  }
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
black_box_fit.rdps_parsnip <- function(learner, x, y) {
  if (inherits(learner$spec, "workflow")) {
    target <- learner$target %||% learner$outcome
    x[[target]] <- y
    fitted <- generics::fit(with_recipe_classes(learner$spec, x), x)
    check_outcome_kept(fitted, x, target)
    return(fitted)
  }
  x <- with_a_column(x)
  x$.outcome <- y
  formula <- stats::as.formula(".outcome ~ .", asNamespace("stats"))
  with_parsnip_attached(generics::fit(learner$spec, formula, data = x))
}

#' @export
black_box_predict.rdps_parsnip <- function(learner, model, x) {
  with_parsnip_attached(predict(model, with_a_column(x)))
}
