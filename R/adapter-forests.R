# Random forests. Both packages number the levels of text afresh in each batch
# of rows, so the numbering is fixed here.

# `stored` has the levels that the forest kept. For the other columns, those of
# the calibration rows stand in, and `largest(column)` is the largest number
# that a tree splits at.
describe_codes <- function(about, data, stored, largest, ordered) {
  guessed <- column_levels(data, setdiff(about$columns, names(stored)))
  for (name in names(guessed)) {
    if (largest(name) > length(guessed[[name]])) {
      caution(
        "validity", "The forest has seen more levels of `%s` than `data`.",
        name,
        i = "It knows them only by number, so its forecasts may be mixed up.",
        i = "Make the column a factor with all the training levels."
      )
    }
  }
  about$levels <- c(stored, guessed)
  about$known <- stored
  about$codes <- c(
    lapply(stored, empty_factor), lapply(guessed, empty_factor, ordered)
  )
  about
}

#' @export
adapter_describe.ranger <- function(model, data, env) {
  forest <- model$forest
  if (!model$treetype %in% c("Regression", "Survival") || is.null(forest)) {
    expected <- "a regression or survival forest that kept its trees"
    reject("model", expected, model$treetype)
  }
  columns <- forest$independent.variable.names
  formula <- ranger_formula(model, env)
  name <- model[["dependent.variable.name"]] %||%
    model$call$dependent.variable.name
  about <- new_description(
    outcome = formula[[2]] %||% if (rlang::is_string(name)) as.symbol(name),
    columns = columns, env = if (!is.null(formula)) environment(formula)
  )
  if (is_survival_forest(model)) {
    about$outcome <- formula[[2]] %||% survival_outcome(model, name)
    about$support <- c(0, Inf)
  }
  largest <- function(name) {
    j <- match(name, columns)
    inner <- unlist(lapply(forest$child.nodeIDs, `[[`, 1)) > 0
    splits <- inner & unlist(forest$split.varIDs) == j - 1
    if (forest$is.ordered[j]) max(unlist(forest$split.values)[splits], 0) else 0
  }
  stored <- forest$covariate.levels
  if (length(stored) == length(columns)) names(stored) <- columns
  about <- describe_codes(about, data, named_levels(stored), largest, FALSE)
  about$outcome <- about$outcome %||% ranger_outcome(model, data, about)
  about
}

# A forest keeps only its call, where the formula may be a variable. That is
# believed if it still names the forest's own columns.
ranger_formula <- function(model, env) {
  formula <- or_null(
    stats::as.formula(call_argument(model, "formula", 1, env), env)
  )
  named <- if (length(formula) == 3) all.vars(formula[[3]])
  own <- model$forest$independent.variable.names
  outcome <- model[["dependent.variable.name"]]
  fits <- length(formula) == 3 && ("." %in% named || all(own %in% named)) &&
    all(outcome %in% all.vars(formula[[2]]))
  written <- any(vapply(model$call, rlang::is_call, NA, "~"))
  if (fits || written && length(formula) == 3) formula
}

# Older versions keep no trace of the outcome's name. It is then the one column
# that the forecasts explain about as well as they did out of bag.
ranger_outcome <- function(model, data, about) {
  others <- Filter(is.numeric, data[setdiff(names(data), about$columns)])
  if (!all(about$columns %in% names(data)) || !isTRUE(model$r.squared > 0.1)) {
    return(NULL)
  }
  usable <- !any_missing(data[about$columns], nrow(data))
  rows <- with_codes(data[usable, about$columns, drop = FALSE], about$codes)
  forecasts <- with_seed(1L, adapter_predict(model, rows))
  explained <- vapply(others, function(y) {
    y <- as.double(y[usable])
    1 - mean((y - forecasts)^2, na.rm = TRUE) / stats::var(y, na.rm = TRUE)
  }, 1)
  found <- names(which(explained > 0))
  if (length(found) == 1 && explained[[found]] > model$r.squared / 2) {
    rlang::inform(c(
      sprintf("The forest's outcome is taken to be `%s`.", found),
      i = "It does not name one. Give `outcome` to choose."
    ), class = "rdps_message")
    as.symbol(found)
  }
}

#' @export
adapter_quantiles.ranger <- function(model, data, quantiles) {
  if (is.null(model$random.node.values) || !is.numeric(quantiles)) {
    fail(
      "argument", "This forest cannot give those `quantiles`.",
      i = "Grow it with `quantreg = TRUE`, and give probabilities."
    )
  }
  predict(
    model, data,
    type = "quantiles", quantiles = quantiles, num.threads = default_threads()
  )$predictions
}

#' @export
adapter_predict.ranger <- function(model, data) {
  if (is_survival_forest(model)) {
    return(forest_hazard_shape(model, data)$forecast)
  }
  predict(model, data, num.threads = default_threads())$predictions
}

#' @export
adapter_shape.ranger <- function(model, data, forecast) {
  if (is_survival_forest(model)) forest_hazard_shape(model, data)
}

#' @export
adapter_memory.ranger <- function(model) {
  if (is_survival_forest(model)) {
    return(new_memory())
  }
  variance <- model$prediction.error / (1 - model$r.squared)
  new_memory(size = model$num.samples, variance = variance)
}

# The out-of-bag error shows whether the outcomes are the forest's own, in
# order.
out_of_bag_predictions <- function(model, rows) {
  if (!inherits(model, "ranger") || !is.numeric(model$predictions)) {
    fail(
      "unsupported",
      "`out_of_bag` needs a forest from `ranger()`, with `oob.error = TRUE`."
    )
  }
  is_own <- row_count(rows) == model$num.samples && isTRUE(all.equal(
    mean((model$predictions - rows$outcome)^2, na.rm = TRUE),
    model$prediction.error
  ))
  if (!is_own) {
    fail(
      "data", "`data` is not what the forest was grown on.",
      i = "With `out_of_bag = TRUE`, give its training rows, in their order."
    )
  }
  who <- "The forest's out-of-bag prediction"
  as_predictions(model$predictions, rows$id, who)
}

# It takes text and ordered factors as numbers, and refuses a plain factor in
# their place.
#' @export
adapter_describe.randomForest <- function(model, data, env) {
  forest <- model$forest
  if (model$type != "regression" || is.null(forest)) {
    reject("model", "a regression forest that kept its trees", model$type)
  }
  about <- describe_formula(model_formula(model$terms), model, data)
  about$columns <- about$columns %||% names(forest$xlevels)
  largest <- function(name) {
    splits <- forest$bestvar == match(name, names(forest$xlevels))
    max(forest$xbestsplit[which(splits & forest$nodestatus == -3)], 0)
  }
  stored <- named_levels(forest$xlevels)
  about <- describe_codes(about, data, stored, largest, TRUE)
  numbered <- intersect(names(stored), names(which(forest$ncat == 1)))
  about$codes[numbered] <- lapply(stored[numbered], empty_factor, TRUE)
  about
}

#' @export
adapter_memory.randomForest <- function(model) {
  new_memory(as.vector(model$y), names = names(model$y))
}

# Forests from grf, which take a numeric matrix by position.

# A boosted forest keeps its rows in the first of its forests.
grf_forest <- function(model) model[["forests"]][[1]] %||% model

grf_matrix <- function(model, data) {
  model_matrix(colnames(grf_forest(model)$X.orig), data)
}

#' @export
adapter_describe.grf <- function(model, data, env) {
  if (!grepl("regression_forest|quantile_forest", class(model)[1])) {
    fail_not_regression(class(model)[1])
  }
  names <- colnames(grf_forest(model)$X.orig)
  describe_matrix(names, data, packages = "grf")
}

#' @export
adapter_describe.boosted_regression_forest <- adapter_describe.grf

# A quantile forest's point forecast is its median.
#' @export
adapter_predict.grf <- function(model, data) {
  x <- grf_matrix(model, data)
  predict(
    model, x, quantiles = 0.5, num.threads = default_threads()
  )$predictions
}

#' @export
adapter_predict.boosted_regression_forest <- adapter_predict.grf

#' @export
adapter_quantiles.quantile_forest <- function(model, data, quantiles) {
  predict(
    model, grf_matrix(model, data),
    quantiles = quantiles, num.threads = default_threads()
  )$predictions
}

#' @export
adapter_memory.grf <- function(model) new_memory(grf_forest(model)$Y.orig)

#' @export
adapter_memory.boosted_regression_forest <- adapter_memory.grf
