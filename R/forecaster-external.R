# Forecasts from a model that was fitted elsewhere, by way of its adapter.

external_fields <- c(
  predict = "function?", # the user's, in place of the adapter's
  formula = "call",      # the outcome, and the columns
  padding = "list",      # a few calibration rows, with one of each level
  terms = "list",        # the variables that `levels` are of
  unnamed = "flag?",     # nobody has said which columns the model takes
  support = "number?",   # of a survival time
  censored = "flag?",    # the outcome is one, so the model's shape serves
  outcomes = "text?",    # if the model forecasts several
  place = "number?",     # this fit's among them
  fragile = "flag?",     # the model keeps its state outside R
  witness = "list?",     # so these forecasts show whether it has changed
  description_fields[c(
    "derived", "columns", "labels", "levels", "known", "codes", "shaped",
    "offset", "unrecorded", "had_offset", "readings"
  )]
)

external_forecaster <- function(model, data, outcome, predict, env,
                                quantiles = NULL, several = NULL,
                                reading = NULL) {
  if (!is.null(quantiles) && is.null(predict) && rlang::is_bare_list(model)) {
    model <- model_set(model)
  }
  if (!is.null(predict)) {
    predict <- lean_value(check_function(predict, "predict"))
  }
  # The user's function takes the model as the user knows it.
  prepared <- adapter_prepare(model)
  if (is.null(predict)) model <- prepared
  if (is.character(outcome) && !is.null(several)) outcome <- outcome[1]
  about <- describe_model(prepared, data, outcome, !is.null(predict), env)
  if (is.null(predict)) {
    check_predicts_rows(model)
    quantiles <- matching_quantiles(quantiles, about$quantiles)
  }
  outcomes <- as.expression(several$outcomes %||% list(about$outcome))
  about$outcome <- outcomes[[several$place %||% 1]]
  columns <- about$columns %||% setdiff(names(data), all.vars(outcomes))
  own <- own_columns(data, columns, "data")
  if (!is.null(about$columns)) check_no_misread_columns(own, about)

  # The guarantee carries over to new clusters only if it was calibrated on
  # some.
  is_known <- function(name) all(own[[name]] %in% c(about$clusters[[name]], NA))
  closed <- Filter(is_known, names(about$clusters))
  levels <- c(about$levels, about$clusters[closed])
  if (!is.null(predict)) levels <- levels[names(levels) %in% names(about$codes)]
  formula <- call("~", about$outcome, sum_of(lapply(columns, as.symbol)))
  formula <- stats::as.formula(formula, about$env %||% env)
  lean <- lean_model(model, c(names(data), "."))
  copy <- own_functions(list(predict, list(lean)))
  forecaster <- list(
    model = copy$value[[2]][[1]], predict = copy$value[[1]],
    outcomes = names(several$outcomes), place = several$place,
    support = about$support, fragile = if (copy$fragile) TRUE,
    unnamed = if (is.null(about$columns) && is.null(predict)) TRUE,
    formula = lean_formula(formula, names(data)), derived = about$derived,
    columns = columns, labels = about$labels, quantiles = quantiles,
    padding = vec_slice(own, integer()), codes = about$codes,
    levels = levels, terms = level_terms(levels, columns, environment(formula)),
    known = Filter(length, c(about$known, about$levels, about$clusters)),
    packages = unique(c(
      about$packages, predicting_package(model),
      if (!is.null(predict)) code_packages(predict)
    ))
  )
  own <- adapter_settings(about, predict, reading, data, environment(formula))
  new_forecaster(c(forecaster, own), external_fields, "rdps_external")
}

# The fields that only the adapter's own forecasts need.
adapter_settings <- function(about, predict, reading, data, env) {
  own <- c("shaped", "offset", "unrecorded", "had_offset", "readings")
  own <- if (is.null(predict)) about[names(about) %in% own]
  readings <- open_readings(own$readings, check_reading(reading))
  own$readings <- if (length(readings) > 0) readings
  if (!is.null(own$offset)) {
    own$offset$env <- new_variables(own$offset$terms, env, names(data))$env
  }
  own
}

# A model that was fitted for some quantiles can give no others.
matching_quantiles <- function(given, own) {
  if (is.null(own)) {
    return(given)
  }
  if (!is.null(given) && !isTRUE(all.equal(given, sort(own), 1e-6))) {
    fail(
      c("argument", "learner"),
      "The model gives the quantiles %s, and no others.",
      enumerate(signif(sort(own), 6)),
      i = "Leave out `quantiles`."
    )
  }
  given %||% sort(own)
}

# What the user says overrides the adapter, which is not needed at all once the
# user gives both the outcome and the forecasts.
describe_model <- function(model, data, outcome, has_predict, env) {
  describe <- function() {
    in_user_code(what = "Reading `model`", remedy = "Is it fitted?", {
      # An adapter may say which outcome it has guessed, which is then not used.
      quiet <- if (!is.null(outcome)) "rdps_message"
      suppressMessages(adapter_describe(model, data, env), as.character(quiet))
    })
  }
  about <- if (has_predict && !is.null(outcome)) {
    tryCatch(describe(), rdps_error = function(e) new_description())
  } else {
    describe()
  }
  if (rlang::is_formula(outcome, lhs = TRUE)) {
    given <- describe_formula(outcome, NULL, data)
    for (name in c("outcome", "columns", "env")) about[[name]] <- given[[name]]
  } else if (rlang::is_string(outcome)) {
    # The name of a column that a recipe transforms still means the result.
    kept <- about$derived && !has_predict &&
      startsWith(as.character(about$outcome), paste(outcome, "after"))
    if (kept) {
      return(about)
    }
    about$outcome <- as.symbol(outcome)
  } else if (!is.null(outcome) || is.null(about$outcome)) {
    reject(
      "outcome", "the name of the outcome's column, or a formula", outcome,
      "It cannot be read from this model."
    )
  }
  about$derived <- about$derived && is.null(outcome)
  about
}

check_no_misread_columns <- function(own, about) {
  guessed <- setdiff(names(about$codes), names(about$known))
  text <- c(
    about$labels, names(about$known), names(about$clusters),
    unlist(lapply(setdiff(names(about$levels), guessed), term_columns, own))
  )
  for (name in setdiff(names(own), text)) {
    check_not_misread(own[[name]], name, "data")
  }
}

level_terms <- function(levels, columns, env) {
  readable <- Filter(function(term) {
    any(term_columns(term, stats::setNames(columns, columns)) %in% columns)
  }, names(levels))
  expressions <- lapply(readable, level_expression, columns)
  variables <- new_variables(expressions, env, columns)
  names(variables$expressions) <- readable
  variables
}

# The formula that the blueprint reads: only a learned scale needs predictors.
external_formula <- function(forecaster, with_predictors) {
  columns <- if (with_predictors) setdiff(forecaster$columns, forecaster$labels)
  formula <- forecaster$formula
  formula[[3]] <- sum_of(lapply(columns, as.symbol))
  formula
}

# Keeps some of the calibration rows, among them one with each level.
with_padding <- function(forecaster, rows) {
  own <- vec_slice(rows$data[forecaster$columns], is_usable(rows))
  factors <- Filter(
    function(x) is_categorical(x) && length(unique(x)) <= 1000,
    own[setdiff(forecaster$columns, forecaster$labels)]
  )
  new <- setdiff(names(factors), names(forecaster$known))
  forecaster$known[new] <- distinct_values(factors[new])
  firsts <- unlist(lapply(factors, function(x) which(!duplicated(x))))
  kept <- unique(c(seq_len(min(2, nrow(own))), firsts))
  if (length(kept) > 0) forecaster$padding <- vec_slice(own, kept)
  forecaster
}

with_witness <- function(forecaster, rows) {
  if (isTRUE(forecaster$fragile) && any(is_usable(rows))) {
    own <- some_usable(rows, 50)$data[forecaster$columns]
    forecaster$witness <- new_witness(function(x) run_model(forecaster, x), own)
  }
  forecaster
}

#' @export
format.rdps_external <- function(x, ...) {
  kind <- class(if (is_model_set(x$model)) x$model$models[[1]] else x$model)[1]
  paste0(describe_quantiles(x$quantiles), "a fitted ", kind)
}

describe_unrecorded <- function(forecaster) {
  argument <- forecaster[["unrecorded"]]
  if (!is.null(argument)) {
    sprintf(
      "none. The model does not record its `%s`. If it had one, give
      `predict`.",
      argument
    )
  }
}
