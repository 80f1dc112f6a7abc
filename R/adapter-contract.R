# An adapter tells what a family of fitted models needs, and how it predicts.
# Each is a few methods for the generics below. The defaults assume only a
# formula and a predict() method.

# The model, in the form that the methods below take.
adapter_prepare <- function(model) UseMethod("adapter_prepare")

# mgcv::gamm() and gamm4::gamm4() give a mixed model and the smooths, and only
# the smooths can predict.
#' @export
adapter_prepare.default <- function(model) {
  # Older versions of gamm4 give a list with no class.
  is_pair <- !is.object(model) && identical(names(model), c("mer", "gam"))
  if (inherits(model, c("gamm", "gamm4")) || is_pair) model$gam else model
}

# A description, from new_description(). `data` holds the calibration rows, and
# `env` is where the user stands.
adapter_describe <- function(model, data, env) UseMethod("adapter_describe")

# An expression for the model's outcome, such as `cbind(a, b)`, or NULL.
adapter_outcomes <- function(model, data) UseMethod("adapter_outcomes")

#' @export
adapter_outcomes.default <- function(model, data) {
  formula <- model_formula(model)
  if (!is.null(formula)) formula_outcome(formula, model, data)
}

# A forecast for each row of `data`, on the scale of the outcome.
adapter_predict <- function(model, data) UseMethod("adapter_predict")

# A matrix with a row for each row of `data`, and a column for each of the
# probabilities `quantiles`, or for each draw.
adapter_quantiles <- function(model, data, quantiles) {
  UseMethod("adapter_quantiles")
}

#' @export
adapter_quantiles.default <- function(model, data, quantiles) {
  adapter_predict(model, data)
}

# For censored outcomes, the shape of rows with these forecasts, or NULL.
adapter_shape <- function(model, data, forecast) UseMethod("adapter_shape")

#' @export
adapter_shape.default <- function(model, data, forecast) NULL

# What the model remembers of its training rows, from new_memory().
adapter_memory <- function(model) UseMethod("adapter_memory")

# The outcomes of `data`, for a description that says they are `derived`.
adapter_outcome <- function(model, data) UseMethod("adapter_outcome")

description_fields <- c(
  outcome = "call?", # an expression in the columns, if the model says
  derived = "flag",  # `outcome` only names what adapter_outcome() computes
  columns = "text?", # those that it predicts from, if it says
  labels = "text?",  # those of them that only label the rows
  env = "any?",      # where its formula finds whatever is not a column
  levels = "list?",  # the only levels that it can predict, by column or by term
  known = "list?",   # the levels that it has seen, where it may take others too
  clusters = "list?", # the same, for the grouping columns of a mixed model
  codes = "list?",   # empty factors, for columns that it knows only by number
  quantiles = "number?", # the probabilities, if it gives those and no others
  support = "number?",   # of a survival time, if the model needs one
  shaped = "flag?",      # its adapter_shape() serves even with no censoring
  offset = "list?",      # that its predict() leaves out, from new_offset()
  # The argument by which it may have had an offset that it does not record, and
  # whether it shows that it had one.
  unrecorded = "text?", had_offset = "flag?",
  readings = "list?",    # the ways that it may have been fed
  packages = "text?"
)

new_description <- function(..., derived = FALSE) {
  new_object(list(..., derived = derived), description_fields)
}

memory_fields <- c(
  outcome = "any?", fitted = "number?", names = "text?", # of each training row
  faithful = "flag",                     # `fitted` is what it predicts for them
  size = "number?", variance = "number?", # of the outcomes, if it keeps no more
  # If a later step was fitted to rows of its own: which of some rows, given
  # with their errors, it shows to be among those.
  later = "function?",
  leaves = "function?" # for boosted trees: see leaf_table()
)

new_memory <- function(outcome = NULL, fitted = NULL, names = NULL,
                       faithful = FALSE, size = NULL, variance = NULL,
                       leaves = NULL, later = NULL) {
  new_object(as.list(environment()), memory_fields)
}

#' @export
adapter_describe.default <- function(model, data, env) {
  describe_formula(model_formula(model), model, data)
}

# Many methods give the linear predictor unless they are asked for the response.
#' @export
adapter_predict.default <- function(model, data) {
  if (isS4(model)) {
    home <- asNamespace(attr(class(model), "package"))
    return(get0("predict", home, ifnotfound = predict)(model, data))
  }
  method <- predict_method(model)
  types <- if (!is.null(method)) as.list(formals(method)[["type"]])
  if ("response" %in% types) {
    return(predict(model, data, type = "response"))
  }
  predict(model, data)
}

predict_remedy <- "Tell `conformalize()` how to predict, as in
  `predict = function(model, newdata) predict(model, as.matrix(newdata))`."

# A model of a time series goes on from its last value, whatever the rows are.
check_predicts_rows <- function(model) {
  method <- predict_method(model)
  ahead <- !is.null(method) && "n.ahead" %in% names(formals(method))
  if (ahead || inherits(model, c("ets", "fc_model", "mdl_df", "forecast"))) {
    fail(
      c("unsupported", "learner"), "A fitted %s does not predict from rows.",
      class(model)[1],
      i = "Save its forecasts for outcomes that it had not seen, all made the
        same number of steps ahead, and use `conformalize(forecasts, y)`.",
      i = "`vignette(\"sampling\")` has more on time series."
    )
  }
}

# Successes and failures are one outcome: the share of successes.
formula_outcome <- function(formula, model, data) {
  outcome <- formula[[2]]
  paired <- rlang::is_call(outcome, "cbind", n = 2)
  if (!paired && !identical(ncol(data[[deparse1(outcome)]]), 2L) ||
        !isTRUE(grepl("binomial", or_null(stats::family(model)$family)))) {
    return(outcome)
  }
  parts <- if (paired) {
    as.list(outcome)[-1]
  } else {
    lapply(c(1, 2), function(j) bquote(.(outcome)[, .(j)]))
  }
  bquote(.(parts[[1]]) / (.(parts[[1]]) + .(parts[[2]])))
}

model_formula <- function(model) {
  formula <- or_null(stats::formula(model))
  if (inherits(formula, "formula") && length(formula) == 3) formula
}

# `also` has further expressions that the model evaluates in new data.
describe_formula <- function(formula, model, data, also = list(), ...) {
  if (is.null(formula)) {
    return(new_description(...))
  }
  # A model's own `[[` may mean something else, such as the nodes of a tree.
  parts <- if (is.list(model)) unclass(model)
  also <- c(also, offset_argument(model, data))
  names <- unique(unlist(lapply(c(formula[[3]], also), data_names)))
  env <- environment(formula) %||% globalenv()
  size <- or_null(stats::nobs(model))
  constant <- vapply(names, function(name) {
    !name %in% names(data) && is_constant_in(name, env, size)
  }, NA)
  levels <- parts[["xlevels"]] %||% attr(parts, "xlevels")
  new_description(
    outcome = formula_outcome(formula, model, data), env = env,
    levels = named_levels(levels),
    columns = if (!"." %in% names) as.character(names[!constant]), ...
  )
}

# Such as the degree of a polynomial. A value as long as the training rows is a
# predictor, which must come from the data.
is_constant_in <- function(name, env, size) {
  value <- get0(name, env)
  !is.null(value) && !is.function(value) &&
    NROW(value) < (if (is_number(size)) size else 21)
}

named_levels <- function(levels) {
  if (rlang::is_named(levels)) Filter(is.character, levels) else list()
}

# The classes whose fitted values are what they predict for those rows.
faithful_classes <- c("lm", "loess", "nls", "merMod", "lme", "gls")

#' @export
adapter_memory.default <- function(model) {
  # Quasi-likelihood, and discretised covariates, leave them only near that.
  faithful <- inherits(model, faithful_classes) &&
    !inherits(model, "glmmPQL") && (isS4(model) || is.null(model[["dinfo"]]))
  numbers <- function(expr) {
    values <- or_null(suppressWarnings(expr))
    if (is.numeric(values) && NCOL(values) == 1) values <- c(values)
    if (is.numeric(values)) values
  }
  fitted <- numbers(stats::fitted(model))
  errors <- numbers(stats::residuals(model, type = "response")) %||%
    numbers(stats::residuals(model))
  if (length(fitted) == 0 || length(errors) != length(fitted)) {
    return(new_memory())
  }
  names <- rownames(fitted) %||% names(fitted)
  new_memory(fitted + errors, unname(fitted), names, faithful)
}

fail_not_regression <- function(kind) {
  reject("model", "a regression model", kind)
}

with_codes <- function(data, codes) {
  for (name in intersect(names(codes), names(data))) {
    x <- data[[name]]
    if (is_categorical(x)) {
      ordered <- is.ordered(codes[[name]]) || is.ordered(x)
      data[[name]] <- factor(x, levels(codes[[name]]), ordered = ordered)
    }
  }
  data
}

# The value in `env` of an argument of the model's call: the one of that `name`,
# or else the unnamed one at that `place`. NULL unless it only picks or pastes,
# since any other call might draw random numbers, or take long.
call_argument <- function(model, name, place, env) {
  arguments <- as.list(stats::getCall(model))[-1]
  unnamed <- arguments[!nzchar(rlang::names2(arguments))]
  expr <- arguments[[name]] %||% if (length(unnamed) >= place) unnamed[[place]]
  harmless <- c(
    "~", "$", "[[", "[", "(", "::", "as.formula", "formula", "reformulate",
    "paste", "paste0", "sprintf", "c", "subset", "head", "tail", "!", "-", ":",
    "&", "|", "==", "!=", "<", "<=", ">", ">=", "%in%", "%%"
  )
  called <- setdiff(all.names(expr), all.vars(expr))
  if (rlang::is_call(expr, "~") || all(called %in% harmless)) eval(expr, env)
}

# Models name their levels by column, or by the text of a term.
level_expression <- function(term, columns) {
  if (term %in% columns) as.symbol(term) else str2lang(term)
}

term_columns <- function(term, data) {
  expr <- tryCatch(level_expression(term, names(data)), error = identity)
  if (is.language(expr)) all.vars(expr) else term
}

# The least versions of the packages that rdps supports and does not suggest.
# They stand once, under `Enhances` in DESCRIPTION.

model_packages <- c(
  xgb.Booster = "xgboost", lgb.Booster = "lightgbm", bart = "dbarts",
  grf = "grf", boosted_regression_forest = "grf", Learner = "mlr3",
  GraphLearner = "mlr3pipelines", last_fit = "tune"
)

least_versions <- function() {
  entries <- strsplit(utils::packageDescription("rdps")$Enhances, ",")[[1]]
  versions <- sub(".*>=\\s*([^)]+).*", "\\1", entries)
  stats::setNames(versions, trimws(sub("[(].*", "", entries)))
}

installed_version <- function(package) or_null(utils::packageVersion(package))

# Runs `expr`, which reads `model`. An older package may well do, so its version
# is named only if that fails.
naming_old_version <- function(model, expr) {
  withCallingHandlers(expr, error = function(e) {
    first <- if (rlang::is_bare_list(model)) c(model, list(NULL))[[1]]
    classes <- c(class(model), class(first))
    own <- model_packages[intersect(classes, names(model_packages))]
    if (!inherits(e, c("rdps_error_data", "rdps_error_argument"))) {
      lapply(own, check_package_version, e$parent %||% e)
    }
  })
}

check_package_version <- function(package, parent) {
  found <- installed_version(package)
  least <- least_versions()[[package]]
  if (!is.null(found) && found < least) {
    fail(
      c("version", "learner"),
      "This model needs %s %s or later, and %s is installed.", package, least,
      format(found),
      i = "Update it and fit the model again, or give `outcome` and `predict`.",
      parent = parent
    )
  }
}
