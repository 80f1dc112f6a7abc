#' Calibrate a fitted model, or saved predictions
#'
#' Makes a split conformal system around a model that was fitted elsewhere. The
#' calibration rows must not have been used to fit it.
#'
#' For saved predictions call `conformalize(predictions, y)`, and then
#' `predict(fit, new_predictions)`.
#'
#' @section Models:
#' Models from stats, mgcv, lme4, nlme, ranger, grf, xgboost, LightGBM, dbarts,
#' glmnet, tidymodels, mlr3, caret and others work as they are.
#' `vignette("learners")` lists them, with what each needs. Forecasts are on the
#' scale of the outcome, and not of a link. A model of `log(y)`, by its formula
#' or its recipe, gives systems for `log(y)`. A binomial model of
#' `cbind(successes, failures)` gives systems for the share of successes.
#'
#' Any other model works if its `predict()` method takes a data frame and
#' returns numbers. If it has no formula, give `outcome`. If it predicts in some
#' other way, give `predict` too.
#'
#' The fit keeps its own copy of the model, so training the model again changes
#' nothing, and the fit can be saved. A few models, such as those of keras, keep
#' their state outside R, where it cannot be copied. If such a model changes, or
#' does not survive being saved, predicting from the fit is an error.
#'
#' The model gets your own columns, and decides which rows it can predict. If it
#' cannot, a row with a new level gets an unbounded system, and any other row a
#' missing one. A mixed model predicts new clusters, by the population's mean,
#' only if `data` has new clusters too.
#'
#' @section Quantiles and draws:
#' With `quantiles`, the model's own distribution for each row is recalibrated,
#' so its spread and skew carry over. A row's score is the place of its outcome
#' among its quantiles, which are sorted first in case they cross. Beyond the
#' first and the last, the score goes by the distance in the outcome's units.
#' The forecast is the model's median. Two quantiles and `side = "symmetric"`
#' give conformalised quantile regression, as long as the model's own interval
#' is too short. An outcome may equal several quantiles, as on a dry day when
#' many members forecast no rain. Its place among them is then estimated from
#' the other calibration rows. The guarantee does not depend on that estimate.
#'
#' A model that was fitted for several quantiles, such as an `rq()` with several
#' `tau`, gives those without being asked. Quantile forests and dbarts give any.
#' `model` may also be a list with a model for each quantile, as from gbm or
#' LightGBM. Any other needs a `predict` function that returns a matrix, with a
#' row for each row and a column for each quantile or draw. Saved predictions
#' are such a matrix.
#'
#' @section Offsets:
#' An offset counts in the forecast, even where the model's `predict()` leaves
#' it out, as for `survreg()`, `rpart()` and the argument `offset` of `gam()`.
#' Some models take an offset as a plain vector, and cannot compute it for a new
#' row: glmnet, xgboost, LightGBM, dbarts and `gbm.fit()`. Give those a
#' `predict` function that adds it. If such a model shows that it had an offset,
#' you get an error or a warning. If it cannot show that, printing says so.
#'
#' @section Guards:
#' * If a model keeps its fitted values and its training rows can be found, rdps
#'   forecasts those rows, and warns if it gets other values.
#' * A booster may not record whether its matrix was sparse, or how factors were
#'   numbered. Its trees often show that. If they do not, and the calibration
#'   rows get different forecasts each way, a warning asks for `reading`.
#' * A model whose forecast for one row depends on the other rows is refused.
#' * Forecasts that seem to be on another scale than the outcomes give a
#'   warning. So do forecasts that are far worse than a constant, and a model
#'   that takes unnamed columns by position.
#' * So do calibration rows that the model was fitted to and, with
#'   [sampling_clusters()], clusters that it has seen. Where the model keeps too
#'   little to tell, printing the fit states that condition.
#'
#' [guards] lists those that every fit has.
#'
#' @param model A fitted model. Or the saved predictions, as for `predictions`.
#' @param data A data frame of calibration rows, with the outcome. Or the
#'   outcomes, as for `y`.
#' @param outcome `NULL` to read it from the model, the name of the outcome's
#'   column, or a formula that names the predictors too. Several names give
#'   [several outcomes][several_outcomes].
#' @param predict `NULL`, or a function `predict(model, newdata)` that returns a
#'   number for each row.
#' @param scale What to divide each residual by: `NULL`, a one-sided formula
#'   that computes a positive number, or a learner for the absolute residuals.
#'   In the formula, `.pred` stands for the row's forecast, as in
#'   `~ sqrt(.pred)` for counts. With saved predictions, a numeric vector.
#' @param groups `NULL`, or a one-sided formula such as `~ g`, to calibrate in
#'   each group. It may use `.pred` too. With saved predictions, a vector.
#' @param exposure `NULL`, or a one-sided formula such as `~ years`, for a known
#'   positive amount that the outcome grows in proportion to. The model must
#'   forecast the rate. With saved predictions, a vector. See [tables].
#' @param transform A [residual_transform()], or `NULL`. With saved predictions
#'   its `x` has one column, `.pred`.
#' @param tuning The rows that learn the scale or the transform, and do not
#'   calibrate: `NULL` for a random half of `data`, a share of it, row numbers,
#'   or a separate data frame.
#' @param out_of_bag `TRUE` to calibrate a ranger forest on its out-of-bag
#'   predictions, with `data` its training rows in their order. The guarantee is
#'   then approximate.
#' @param predictions,y In place of `model` and `data`: numeric vectors of
#'   predictions and their outcomes. `y` may be [censored][censoring], and both
#'   may be matrices with a column for each outcome.
#' @param quantiles `NULL` for a point forecast; a numeric vector, the
#'   probabilities of the model's quantiles; or `"draws"`.
#' @param within `NULL`, or a one-sided formula such as `~ sex + region + age`,
#'   for coverage in groups that overlap: see [within_groups]. With saved
#'   predictions, a data frame with those columns, or a formula in the other
#'   columns of `predictions`.
#' @param reading `NULL`, or a list that says how a booster was fed. `gaps` is
#'   the number that stood for a gap in xgboost: `0` for a sparse matrix, a code
#'   such as `-999`, or `NA` for none. `levels` is how factors were numbered:
#'   `"from_0"`, `"from_1"`, or `"labels"` for the numbers in their labels.
#' @inheritParams rdps
#' @inheritParams split_rdps
#' @inherit split_rdps return
#' @family fits
#' @examples
#' model <- glm(stations ~ mag, poisson, quakes[1:500, ])
#' fit <- conformalize(model, quakes[501:1000, ], scale = ~ sqrt(.pred))
#' predict(fit, data.frame(mag = c(4.2, 5.8)))
#'
#' saved <- predict(model, quakes[501:1000, ], type = "response")
#' fit <- conformalize(saved, quakes$stations[501:1000], scale = sqrt(saved))
#' predict(fit, c(20, 90), scale = sqrt(c(20, 90)))
#'
#' @examplesIf requireNamespace("quantreg", quietly = TRUE)
#' probs <- c(0.05, 0.5, 0.95)
#' model <- quantreg::rq(stations ~ mag, probs, quakes[1:500, ])
#' fit <- conformalize(model, quakes[501:1000, ], quantiles = probs)
#' predict(fit, data.frame(mag = c(4.2, 5.8)))
#' @export
conformalize <- function(model = NULL, data = NULL, outcome = NULL,
                         predict = NULL, scale = NULL, transform = NULL,
                         groups = NULL, support = c(-Inf, Inf), tuning = NULL,
                         out_of_bag = FALSE, ..., predictions = NULL, y = NULL,
                         na.action = getOption("na.action"), subset = NULL,
                         sampling = NULL, quantiles = NULL, resolution = NULL,
                         within = NULL, reading = NULL, exposure = NULL,
                         censoring = "any") {
  check_no_dots(...)
  quantiles <- check_quantiles(quantiles)
  model <- model %||% predictions
  data <- data %||% y
  subset <- rlang::enquo(subset)
  check_flag(out_of_bag, "out_of_bag")
  if (is.null(model) || is.null(data)) {
    fail("argument", "Give `model` and `data`, or `predictions` and `y`.")
  }
  given <- list(
    scale = scale, groups = groups, tuning = tuning, quantiles = quantiles,
    subset = subset, na_action = na.action, within = within, support = support,
    resolution = resolution, transform = transform, sampling = sampling,
    outcome = outcome, predict = predict, out_of_bag = out_of_bag,
    reading = reading, exposure = exposure, censoring = censoring
  )
  saved <- is.null(predict) && !inherits(model, "tune_results") &&
    (is.numeric(model) || is.data.frame(model) || !is.null(measure_of(model)))
  if (saved) {
    conformalize_saved(model, data, given)
  } else {
    env <- parent.frame()
    naming_old_version(
      if (is.null(predict)) model, conformalize_fitted(model, data, given, env)
    )
  }
}

foreign_settings <- function(given, saved) {
  split_settings(
    if (!saved) given$scale, given$transform, given$support,
    check_sampling(given$sampling, saved), given$resolution, given$within,
    given$censoring
  )
}

conformalize_fitted <- function(model, data, given, env) {
  build <- function(input, given) {
    given[names(input)] <- input
    settings <- foreign_settings(given, FALSE)
    conformalize_model(model, data, given, settings, env)
  }
  fit_outcomes(list(), given, build, model_outcomes(model, data, given, env))
}

# For each outcome of a model that has several: the expressions of them all,
# and its place among them. NULL if the model has one.
model_outcomes <- function(model, data, given, env) {
  outcome <- given$outcome
  data <- as_frame(data, "data")
  if (is.character(outcome)) {
    outcome <- bound_columns(outcome)
  } else if (rlang::is_formula(outcome, lhs = TRUE)) {
    outcome <- formula_outcome(outcome, model, data)
  } else {
    outcome <- or_null(suppressMessages(suppressWarnings(
      adapter_outcomes(adapter_prepare(model), data)
    )))
  }
  all <- if (!is.null(outcome)) several_outcomes(outcome, data, env)
  if (!is.null(all)) {
    lapply(stats::setNames(seq_along(all), names(all)), function(j) {
      list(several = list(outcomes = all, place = j))
    })
  }
}

conformalize_saved <- function(predictions, y, given) {
  separate <- !is.null(given$tuning) && !picks_rows(given$tuning)
  if (separate || !is.null(given$outcome) || given$out_of_bag) {
    fail(
      "argument", "`outcome`, `out_of_bag` and separate `tuning` need a model."
    )
  }
  if (inherits(given$censoring, "formula")) {
    fail(
      "argument", "Saved predictions have no columns for `censoring` to use.",
      i = "Give `censoring = \"independent\"`. With `groups`, that need hold
        only within each group."
    )
  }
  if (!is.null(given$reading)) warn_ignored("reading", "on saved predictions")
  build <- function(input, given) {
    settings <- foreign_settings(given, TRUE)
    conformalize_supplied(input$predictions, input$y, given, settings)
  }
  inputs <- NULL
  if (NCOL(y) > 1 && !is_survival(y)) {
    names <- colnames(y) %||% colnames(predictions) %||%
      paste0("y", seq_len(ncol(y)))
    inputs <- Map(
      list,
      predictions = outcome_columns(predictions, names, "predictions"),
      y = outcome_columns(y, names, "y")
    )
    if (is.matrix(given$scale)) {
      given$scale <- outcome_columns(given$scale, names, "scale")
    }
  }
  fit_outcomes(list(predictions = predictions, y = y), given, build, inputs)
}
