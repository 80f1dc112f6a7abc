#' Calibrate a fitted model, or saved predictions
#'
#' Makes a split conformal system around a model that was fitted elsewhere. The
#' calibration rows must not have been used to fit it, and there is a warning
#' where that can be seen.
#'
#' Models from `lm()`, `glm()`, `mgcv::gam()`, `ranger()`, parsnip and workflows
#' work as they are, on the scale of the response. So does any model with a
#' formula whose `predict()` method returns numbers. For others, give `outcome`
#' and `predict`.
#'
#' For saved predictions call `conformalize(predictions, y)`, and then
#' `predict(fit, new_predictions)`.
#'
#' @param model A fitted model. Or the saved predictions, as for `predictions`.
#' @param data A data frame of calibration rows, with the outcome. Or the
#'   outcomes, as for `y`.
#' @param outcome `NULL` to read it from the model, the name of the outcome's
#'   column, or a formula that names the predictors too.
#' @param predict `NULL`, or a function `predict(model, newdata)` that returns a
#'   number for each row.
#' @param scale What to divide each residual by: `NULL`, a one-sided formula
#'   that computes a positive number, or a learner for the absolute residuals.
#'   With saved predictions, a numeric vector.
#' @param groups `NULL`, or a one-sided formula such as `~ g`, to calibrate in
#'   each group. With saved predictions, a vector.
#' @param transform A [residual_transform()], or `NULL`. With saved predictions
#'   its `x` has one column, `.pred`.
#' @param tuning `NULL`, or a data frame of separate rows from which to learn
#'   the scale or the transform. Without it, a random half of `data` is used for
#'   that.
#' @param out_of_bag `TRUE` to calibrate a ranger forest on its out-of-bag
#'   predictions, with `data` its training rows in their order. The guarantee is
#'   then approximate.
#' @param predictions,y In place of `model` and `data`: numeric vectors of
#'   predictions and their outcomes.
#' @inheritParams rdps
#' @inherit split_rdps return
#' @family fits
#' @examples
#' model <- glm(stations ~ mag, poisson, quakes[1:500, ])
#' fit <- conformalize(model, quakes[501:1000, ], scale = ~mag)
#' predict(fit, data.frame(mag = c(4.2, 5.8)))
#'
#' saved <- predict(model, quakes[501:1000, ], type = "response")
#' fit <- conformalize(saved, quakes$stations[501:1000], scale = sqrt(saved))
#' predict(fit, c(20, 90), scale = sqrt(c(20, 90)))
#' @export
conformalize <- function(model = NULL, data = NULL, outcome = NULL,
                         predict = NULL, scale = NULL, transform = NULL,
                         groups = NULL, support = c(-Inf, Inf), tuning = NULL,
                         out_of_bag = FALSE, ..., predictions = NULL, y = NULL,
                         na.action = getOption("na.action")) {
  check_no_dots(...)
  model <- model %||% predictions
  data <- data %||% y
  check_flag(out_of_bag, "out_of_bag")
  if (is.null(model) || is.null(data)) {
    fail("argument", "Give `model` and `data`, or `predictions` and `y`.")
  }
  if (is.null(predict) && (is.numeric(model) || is.data.frame(model))) {
    if (!is.null(tuning) || !is.null(outcome) || out_of_bag) {
      fail(
        "argument", "`outcome`, `tuning` and `out_of_bag` need a fitted model."
      )
    }
    settings <- split_settings(NULL, transform, support)
    return(conformalize_saved(model, data, scale, groups, settings, na.action))
  }

  settings <- split_settings(scale, transform, support)
  data <- as_table(data, "data")
  source <- wrap_model(model, data, outcome, predict)
  input <- list(formula = source$formula, data = data)
  training <- read_training(input, scale, groups, na.action)
  parts <- needed_parts(scale)
  blueprint <- new_blueprint(training$layout, training$data)
  fit <- new_split(source, settings, blueprint, parts, training$dropped)
  rows <- fit_read(fit, data, "data", TRUE)
  if (out_of_bag) rows$prediction <- out_of_bag_predictions(model, rows)
  rows <- slice_rows(rows, training$id)
  if (out_of_bag) {
    fit$caveats <- "Out-of-bag predictions use only some of the trees."
  } else if (was_trained_on(source, slice_rows(rows, is_usable(rows)))) {
    fit$caveats <- reuse_caveat
  }
  if (!is.null(tuning)) tuning <- fit_read(fit, tuning, "tuning", TRUE)
  if (reuses_tuning(rows, tuning)) fit$caveats <- reuse_caveat
  calibrate_with_spread(fit, rows, tuning)
}

calibrate_with_spread <- function(fit, rows, tuning = NULL) {
  if (!is_learner(fit$scale) && is.null(fit$transform$fit)) {
    return(calibrate(fit, rows))
  }
  if (is.null(tuning)) {
    chosen <- seq_len(row_count(rows)) %in%
      sample.int(row_count(rows), row_count(rows) / 2)
    tuning <- slice_rows(rows, chosen)
    rows <- slice_rows(rows, !chosen)
  }
  tuning <- slice_rows(tuning, is_usable(tuning) & !is.na(tuning$outcome))
  if (row_count(tuning) < 2) {
    fail("data", "Too few rows are left to learn the scale or the transform.")
  }
  residuals <- tuning$outcome - source_predict(fit$source, tuning)
  calibrate(learn_spread(fit, tuning, residuals, draw_seed()), rows)
}
