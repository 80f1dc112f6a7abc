# Fits from parsnip, workflows and caret, which wrap a model of another family.

# The probabilities of a parsnip model's quantiles, or NULL if it gives a mean.
spec_quantiles <- function(spec) {
  if (!spec$mode %in% c("regression", "quantile regression")) {
    fail_not_regression(spec$mode)
  }
  if (length(spec$quantile_levels) > 1) spec$quantile_levels
}

#' @export
adapter_describe.model_fit <- function(model, data, env) {
  quantiles <- spec_quantiles(model$spec)
  preproc <- model$preproc
  formula <- model_formula(preproc$terms) %||% model_formula(model$fit)
  name <- setdiff(preproc$y_var, "..y")
  about <- if (!is.null(preproc$terms) || length(name) == 1) {
    describe_formula(formula, model$fit, data)
  } else {
    new_description(columns = preproc$x_names)
  }
  if (is.null(formula) && !inherits(model$fit, "ranger")) {
    about$columns <- adapter_describe(model$fit, data, env)$columns
  }
  if (length(name) == 1) about$outcome <- about$outcome %||% as.symbol(name)
  about$levels <- named_levels(preproc$xlevels %||% about$levels)
  if (inherits(model$fit, c("ranger", "randomForest"))) {
    model$fit$dependent.variable.name <- ".outcome"
    inner <- adapter_describe(model$fit, data, env)
    about$columns <- about$columns %||% inner$columns
    about$codes <- lapply(about$levels, empty_factor)
    lost <- setdiff(names(inner$codes), names(about$codes))
    about$codes[lost] <- inner$codes[lost]
    about$levels[lost] <- inner$levels[lost]
  }
  about$packages <- generics::required_pkgs(model)
  about$quantiles <- quantiles
  about
}

#' @export
adapter_predict.model_fit <- function(model, data) {
  values <- with_parsnip_attached(predict(model, data))
  packed <- values[[".pred_quantile"]]
  if (is.null(packed)) values else as.matrix(packed)
}

#' @export
adapter_predict.workflow <- adapter_predict.model_fit

#' @export
adapter_memory.model_fit <- function(model) adapter_memory(model$fit)

#' @export
adapter_prepare.last_fit <- function(model) model$.workflow[[1]]

#' @export
adapter_describe.workflow <- function(model, data, env) {
  quantiles <- spec_quantiles(workflows::extract_spec_parsnip(model))
  mold <- workflows::extract_mold(model)
  kinds <- mold$blueprint$ptypes$predictors
  roles <- mold$blueprint$extra_role_ptypes
  roles <- roles[names(roles) != "case_weights"]
  labels <- intersect(unlist(lapply(roles, names)), names(data))
  about <- new_description(
    outcome = as.symbol(names(mold$outcomes)[1]),
    columns = union(names(kinds), labels), labels = labels,
    known = lapply(Filter(is_categorical, kinds), levels),
    quantiles = quantiles,
    packages = c("workflows", generics::required_pkgs(model))
  )
  steps <- workflows::extract_preprocessor(model)
  if (inherits(steps, "formula")) {
    about[c("outcome", "env")] <- list(steps[[2]], environment(steps))
  }
  if (inherits(steps, "recipe")) {
    with_recipe_outcome(about, model, data)
  } else {
    about
  }
}

#' @export
adapter_outcome.workflow <- function(model, data) {
  name <- names(workflows::extract_mold(model)$outcomes)[1]
  recipe_outcome(workflows::extract_recipe(model), name, data)
}

# The workflow's own record of its outcomes is surer than its engine's.
#' @export
adapter_memory.workflow <- function(model) {
  memory <- adapter_memory(workflows::extract_fit_parsnip(model))
  if (is.null(memory$outcome)) {
    memory$outcome <- workflows::extract_mold(model)$outcomes[[1]]
  }
  if (!is.null(model$post$fit)) {
    memory$faithful <- FALSE
    memory$later <- function(data, errors) tailored_rows(model, data, errors)
  }
  memory
}

# Which rows a workflow's tailor was fitted to. An isotonic one keeps some of
# their forecasts as its knots, and a linear one leaves them a mean error of 0.
tailored_rows <- function(model, data, errors) {
  fits <- lapply(model$post$fit$adjustments, function(x) x$results$fit)
  fits <- Filter(function(x) inherits(x, "cal_object"), fits)
  if (length(fits) == 0) {
    return(NULL)
  }
  if (abs(mean(errors)) < 1e-7 * stats::sd(errors)) {
    return(seq_along(errors))
  }
  model$post <- list(actions = list())
  raw <- adapter_predict(model, data)$.pred
  knots <- rapply(lapply(fits, `[[`, "estimates"), identity, "numeric")
  found <- which(raw %in% knots)
  # Forecasts that often repeat would match by chance.
  if (length(found) >= 3 && mean(duplicated(raw)) < 0.05) found
}

# A recipe may transform the outcome, and the model then predicts the result.
with_recipe_outcome <- function(about, model, data) {
  name <- as.character(about$outcome)
  made <- or_null(adapter_outcome(model, data))
  if (!is.null(made) && !identical(as.double(made), as.double(data[[name]]))) {
    about$outcome <- as.symbol(paste(name, "after the recipe"))
    about$derived <- TRUE
  }
  about
}

# Runs the steps that predict() skips too, but none that drops or moves rows.
recipe_outcome <- function(recipe, name, data) {
  row_steps <- paste0("step_", c(
    "filter", "slice", "sample", "naomit", "arrange", "shuffle", "downsample",
    "upsample"
  ))
  data <- tibble::as_tibble(data[names(data) %in% recipe$var_info$variable])
  # With `::`, R CMD check loads recipes and so lubridate, whose search for the
  # time zone prints an error in containers. That would count as a note.
  bake <- getExportedValue("recipes", "bake")
  for (step in recipe$steps) {
    if (inherits(step, c(row_steps, "check"))) next
    baked <- suppressWarnings(bake(step, data))
    if (nrow(baked) == nrow(data)) data <- baked
  }
  data[[name]]
}

#' @export
adapter_describe.train <- function(model, data, env) {
  if (model$modelType != "Regression") fail_not_regression(model$modelType)
  about <- describe_formula(model_formula(model$terms), model, data)
  about$packages <- c("caret", model$modelInfo$library)
  if (!is.null(model$recipe)) {
    roles <- model$recipe$var_info
    is_outcome <- roles$role %in% "outcome"
    about$outcome <- as.symbol(roles$variable[is_outcome][1])
    about$columns <- intersect(roles$variable[!is_outcome], names(data))
    about$labels <- roles$variable[!roles$role %in% c("outcome", "predictor")]
    return(with_recipe_outcome(about, model, data))
  }
  if (is.null(about$columns) && !is.null(model$trainingData)) {
    about$columns <- setdiff(names(model$trainingData), ".outcome")
  }
  about
}

#' @export
adapter_outcome.train <- function(model, data) {
  roles <- model$recipe$term_info
  name <- roles$variable[roles$role %in% "outcome"][1]
  recipe_outcome(model$recipe, name, data)
}

#' @export
adapter_predict.train <- function(model, data) predict(model, data)

#' @export
adapter_memory.train <- function(model) {
  memory <- adapter_memory(model$finalModel)
  memory$outcome <- memory$outcome %||% model$trainingData$.outcome
  bounds <- model$control$predictionBounds
  if (is.numeric(bounds) || any(bounds, na.rm = TRUE)) memory$faithful <- FALSE
  memory
}

#' @export
adapter_outcomes.model_fit <- function(model, data) {
  bound_columns(model$preproc$y_var) %||%
    adapter_outcomes(model$preproc$terms %||% model$fit, data)
}

#' @export
adapter_outcomes.workflow <- function(model, data) {
  steps <- workflows::extract_preprocessor(model)
  if (inherits(steps, "formula") && rlang::is_call(steps[[2]], "cbind")) {
    return(steps[[2]])
  }
  bound_columns(names(workflows::extract_mold(model)$outcomes))
}
