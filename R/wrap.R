# Models fitted elsewhere: which columns and levels they need, and how they
# predict.

# A list with any of `outcome` (an expression), `predictors` (column names),
# `levels` (by column or term) and `packages`.
describe_model <- function(model) UseMethod("describe_model")

#' @export
describe_model.default <- function(model) {
  formula <- tryCatch(stats::formula(model), error = function(e) NULL)
  if (!inherits(formula, "formula") || length(formula) != 3) {
    return(list())
  }
  list(
    outcome = formula[[2]],
    predictors = c(
      all.vars(formula[[3]]), if (is.list(model)) all.vars(model$call$offset)
    ),
    env = environment(formula),
    levels = if (is.list(model)) model$xlevels %||% attr(model, "xlevels")
  )
}

#' @export
describe_model.nls <- function(model) {
  about <- NextMethod()
  about$predictors <- setdiff(about$predictors, names(stats::coef(model)))
  about
}

#' @export
describe_model.ranger <- function(model) {
  if (model$treetype != "Regression" || is.null(model$forest)) {
    reject("model", "a regression forest that kept its trees", model$treetype)
  }
  formula <- match.call(ranger::ranger, model$call)$formula
  name <- model$dependent.variable.name %||% model$call$dependent.variable.name
  list(
    outcome = if (rlang::is_call(formula, "~")) {
      formula[[2]]
    } else if (rlang::is_string(name)) {
      as.symbol(name)
    },
    predictors = model$forest$independent.variable.names,
    levels = model$forest$covariate.levels
  )
}

#' @export
describe_model.model_fit <- function(model) {
  terms <- model$preproc$terms
  inner <- describe_model(if (is.null(terms)) model$fit else terms)
  name <- model$preproc$y_var
  if (length(name) == 1 && !is.call(inner$outcome) && name != "..y") {
    inner$outcome <- as.symbol(name)
  }
  inner$predictors <- inner$predictors %||% model$preproc$x_names
  inner$levels <- model$preproc$xlevels %||% inner$levels
  inner$packages <- generics::required_pkgs(model)
  inner
}

#' @export
describe_model.workflow <- function(model) {
  kinds <- workflows::extract_mold(model)$blueprint$ptypes
  steps <- workflows::extract_preprocessor(model)
  list(
    outcome = if (inherits(steps, "formula")) {
      steps[[2]]
    } else {
      as.symbol(names(kinds$outcomes)[1])
    },
    predictors = names(kinds$predictors),
    levels = lapply(kinds$predictors, levels),
    packages = c("workflows", generics::required_pkgs(model))
  )
}

wrap_model <- function(model, data, outcome, predict) {
  if (!is.null(predict)) {
    predict <- lean_value(check_function(predict, "predict"))
  }
  about <- in_user_code(
    describe_model(model), "Reading `model`", "Is it fitted?"
  )
  if (rlang::is_formula(outcome, lhs = TRUE)) {
    about[c("outcome", "predictors", "env")] <-
      list(outcome[[2]], all.vars(outcome[[3]]), environment(outcome))
  } else if (rlang::is_string(outcome)) {
    about$outcome <- as.symbol(outcome)
  } else if (!is.null(outcome) || is.null(about$outcome)) {
    reject(
      "outcome", "the name of the outcome's column, or a formula", outcome,
      "It cannot be read from this model."
    )
  }

  env <- about$env %||% globalenv()
  columns <- model_columns(about, data, env)
  sum <- sum_of(lapply(columns, as.symbol))
  levels <- about$levels[lengths(about$levels) > 0]
  if (inherits(model, "ranger") && length(levels) == 0) {
    # Such a forest would number the levels afresh in each batch of rows.
    levels <- lapply(
      Filter(is_categorical, data[columns]), function(x) levels(as.factor(x))
    )
  }
  source <- list(
    model = lean_model(model, c(names(data), ".")), predict = predict,
    columns = columns,
    formula = lean_formula(
      stats::as.formula(call("~", about$outcome, sum), env), names(data)
    ),
    levels = if (rlang::is_named(levels)) levels,
    packages = unique(c(about$packages, predicting_package(model)))
  )
  structure(source, class = "rdps_wrapped")
}

# Without a list of predictors, they are all the other columns. A name that is
# not a column must be a constant, such as the degree of a polynomial.
model_columns <- function(about, data, env) {
  others <- setdiff(names(data), all.vars(about$outcome))
  if (is.null(about$predictors) || "." %in% about$predictors) {
    return(others)
  }
  constant <- function(name) {
    value <- get0(name, env)
    !name %in% names(data) && is.atomic(value) && length(value) %in% 1:20 &&
      !is.null(about$env)
  }
  columns <- Filter(Negate(constant), unique(about$predictors))
  names(select_columns(data, columns, "data"))
}

# The package to load, in another process, for predict() to find its method.
predicting_package <- function(model) {
  for (class in class(model)) {
    method <- utils::getS3method("predict", class, optional = TRUE)
    if (is.function(method) && isNamespace(environment(method))) {
      return(unname(getNamespaceName(environment(method))))
    }
  }
  NULL
}

# The model's own levels decide what is unseen. Where it does not tell them,
# those of the calibration rows do.
#' @export
source_read.rdps_wrapped <- function(source, fit, data, arg, outcome, ...) {
  rows <- fit_read.default(fit, data, arg, outcome)
  if (length(source$levels) == 0) {
    return(rows)
  }
  if (length(fit$parts) == 0) rows$unseen[] <- NA
  for (term in names(source$levels)) {
    values <- rows$data[[term]] %||%
      eval(str2lang(term), rows$data, environment(source$formula))
    new <- which(!is.na(values) & !values %in% source$levels[[term]])
    rows$unseen[new] <- sprintf(
      "level \"%s\" of `%s`", as.character(values[new]), term
    )
  }
  rows
}

#' @export
source_predict.rdps_wrapped <- function(source, rows) {
  if (!is.null(rows$prediction)) {
    return(rows$prediction)
  }
  check_installed(source$packages, "The model")
  model <- source$model
  data <- new_table(.subset(rows$data, source$columns), row_count(rows))
  for (name in intersect(names(source$levels), names(data))) {
    if (is_categorical(data[[name]])) {
      data[[name]] <- factor(data[[name]], source$levels[[name]])
    }
  }
  who <- sprintf("`predict()` for the %s model", class(model)[1])
  values <- with_seed(1L, in_user_code(
    if (!is.null(source$predict)) {
      source$predict(model, data)
    } else if (inherits(model, "ranger")) {
      predict(model, data, num.threads = default_threads())$predictions
    } else if (inherits(model, "glm")) {
      predict(model, data, type = "response")
    } else {
      predict(model, data)
    },
    who, "Give `conformalize()` a `predict` function that works."
  ))
  as_predictions(values, rows$id, who)
}

#' @export
format.rdps_wrapped <- function(x, ...) {
  sprintf("a fitted %s", class(x$model)[1])
}

# A forest keeps its out-of-bag error, which shows whether rows are its own.
is_forest_data <- function(model, outcome) {
  length(outcome) == model$num.samples && isTRUE(all.equal(
    mean((model$predictions - outcome)^2, na.rm = TRUE), model$prediction.error
  ))
}

out_of_bag_predictions <- function(model, rows) {
  if (!inherits(model, "ranger")) {
    fail("unsupported", "`out_of_bag` needs a forest from `ranger()`.")
  }
  if (!is_forest_data(model, rows$outcome)) {
    fail(
      "data", "`data` is not what the forest was grown on.",
      i = "With `out_of_bag = TRUE`, give its training rows, in their order."
    )
  }
  as_predictions(
    model$predictions, rows$id, "The forest's out-of-bag prediction"
  )
}

was_trained_on <- function(source, rows) {
  model <- source$model
  if (inherits(model, "workflow")) {
    model <- workflows::extract_fit_parsnip(model)
  }
  if (inherits(model, "model_fit")) model <- model$fit
  if (inherits(model, "ranger") && is_forest_data(model, rows$outcome)) {
    warn_reused("the rows", "data")
    return(TRUE)
  }
  if (!inherits(model, "lm") || row_count(rows) == 0) {
    return(FALSE)
  }
  # A row is known by its prediction and its outcome.
  fitted <- as.vector(model$fitted.values)
  observed <- as.vector(model[["y"]] %||% (fitted + model$residuals))
  unit <- 1e-7 * max(diff(range(observed)), 1e-6 * abs(observed), 1e-300)
  key <- function(a, b) data.frame(a = round(a / unit), b = round(b / unit))
  warn_if_reused(
    key(fitted, observed), key(source_predict(source, rows), rows$outcome),
    "data"
  )
}
