#' Split conformal predictive systems
#'
#' Fits the learner to some rows and calibrates on the others. With plenty of
#' rows this is about as sharp as a full system, and any learner is fitted only
#' once. For exchangeable rows the guarantee is exact, whatever was tuned on the
#' rows that do not calibrate.
#'
#' The systems share one sorted vector of calibration scores, so memory grows
#' with the calibration rows plus the new rows. The thickness is
#' 1 / (calibration rows + 1). Calibration rows with a factor level that the
#' learner has not seen are left out.
#'
#' @inheritParams rdps
#' @param calibration The calibration rows: a share of `data`, drawn at random;
#'   a vector of row numbers; or a separate data frame.
#' @param scale What to divide each residual by: `NULL` or `"none"`, a one-sided
#'   formula that computes a positive number, or a learner, which is fitted to
#'   the absolute held-out residuals of the rows that do not calibrate. In this
#'   formula and in `groups`, `.pred` stands for the row's forecast.
#' @param tuning The rows that choose unset parameters: `NULL` for all that do
#'   not calibrate, a share of those, row numbers, or a separate data frame.
#' @param within `NULL`, or a one-sided formula such as `~ sex + region + age`,
#'   for coverage in groups that overlap: see [within_groups].
#' @param censoring What to assume of a [censored outcome][censoring]: `"any"`
#'   for nothing; `"independent"` if the censoring tells nothing about the
#'   outcome; or a one-sided formula, if that is so only among rows that are
#'   alike in its terms.
#' @returns A fit, of class `rdps_split` and `rdps_fit`, to pass to
#'   [predict()][predict.rdps_fit].
#' @family fits
#' @examples
#' set.seed(1)
#' fit <- split_rdps(stations ~ mag + depth, quakes, scale = learner_ols())
#' predict(fit, data.frame(mag = c(4.2, 5.8), depth = 100))
#' @export
split_rdps <- function(formula = NULL, data = NULL, learner = learner_ols(),
                       calibration = 0.5, scale = NULL, transform = NULL,
                       groups = NULL, support = c(-Inf, Inf), tuning = NULL,
                       ..., x = NULL, y = NULL,
                       na.action = getOption("na.action"), subset = NULL,
                       sampling = NULL, resolution = NULL, within = NULL,
                       exposure = NULL, censoring = "any") {
  check_no_dots(...)
  learner <- check_learner(learner, split = TRUE)
  input <- as_formula_input(formula, data, x, y, rlang::enquo(subset))
  input$gaps <- keeps_gaps(na.action, !missing(na.action), learner)
  given <- mget(c(
    "learner", "calibration", "scale", "transform", "groups", "support",
    "tuning", "sampling", "resolution", "within", "na.action", "exposure",
    "censoring"
  ))
  given["sampling"] <- list(check_sampling(sampling))
  inputs <- outcome_inputs(input)
  if (!is.null(inputs)) given$calibration <- shared_calibration(inputs, given)
  fit_outcomes(input, given, build_split_fit, inputs)
}

build_split_fit <- function(input, given) {
  learner <- given$learner
  tuning <- given$tuning
  settings <- split_settings(
    given$scale, given$transform, given$support, given$sampling,
    given$resolution, given$within, given$censoring
  )
  input$carried <- carried_columns(learner, settings$scale)
  input[c("sampling", "within", "split")] <-
    list(given$sampling, given$within, TRUE)
  input[c("exposure", "censoring")] <- given[c("exposure", "censoring")]
  training <- read_training(input, given$scale, given$groups, given$na.action)
  if (isTRUE(training$layout$censored)) {
    learner <- censored_learner(learner, training)
    check_takes_censoring(settings, given$within, given$exposure)
  }
  settings <- with_time_support(settings, learner$support)
  numbered <- if (picks_rows(tuning) && !is_share(tuning)) tuning
  halves <- split_training(training, given$calibration, numbered)
  estimation <- halves$estimation
  learners <- Filter(is_learner, list(learner, settings$scale))
  lapply(learners, check_learner_size, length(estimation$id))

  chosen <- choose_tuning(tuning, estimation, fitting = TRUE)
  reads <- needed_fields(learner, settings$scale)
  draft <- draft_fit(estimation, settings, reads, chosen$data, learner)
  draft <- with_rate_scale(draft, given$scale)
  trained <- take_rows(draft, estimation, "training")
  rows <- trained$rows
  seed <- if (learner$random || learns_spread(settings)) draw_seed()
  tuning <- take_tuning(trained$fit, chosen)
  fit <- tuning$fit
  all <- seq_len(row_count(rows))
  rows$tuning <- is.null(tuning$rows) & all %in% (chosen$places %||% all)
  tuned_on <- tuning$rows %||% slice_rows(rows, rows$tuning)
  learner <- prepare_learner(
    learner, tuned_on, fit$blueprint, length(all), seed
  )
  fit$forecaster <- trained_forecaster(learner, rows, seed)
  fit <- with_frozen_late(fit, rows, estimation)
  if (learns_spread(fit)) {
    rows <- read_late(fit, rows, estimation)
    residuals <- held_out_residuals(learner, rows, seed)
    fit <- learn_spread(fit, rows, residuals, seed)
  }

  warn_if_idle_tuning(fit, given$tuning, learner)

  other <- halves$calibration
  taken <- take_rows(fit, other, "calibration")
  fit <- taken$fit
  fit$sampling <-
    sampling_settle(fit$sampling, fit$blueprint, bind_rows(rows, taken$rows))
  fit$dropped <- fit$dropped + length(other$gaps) * (other$arg != "data")
  fit[c("estimation_rows", "excluded")] <- list(length(all), NULL)
  with_pile_cuts(calibrate(fit, taken$rows, other$gaps), taken$rows)
}
