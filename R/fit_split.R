#' Split conformal predictive systems
#'
#' Fits the learner to some rows and calibrates on the others. With plenty of
#' rows this is as sharp as a full system, and any learner is fitted only once.
#' The guarantee is exact whatever was tuned.
#'
#' The systems share one sorted vector of calibration scores, so memory grows
#' with the calibration rows plus the new rows. The thickness is
#' 1 / (calibration rows + 1). Calibration rows with a factor level that the
#' learner has not seen are left out.
#'
#' @inheritParams rdps
#' @param calibration The calibration rows: a share of `data`, drawn at random; a
#'   vector of row numbers; or a separate data frame.
#' @param scale What to divide each residual by: `NULL` or `"none"`, a one-sided
#'   formula that computes a positive number, or a learner, which is fitted to
#'   the absolute held-out residuals of the rows that do not calibrate.
#' @param tuning `NULL`, or a data frame on which to choose unset parameters, in
#'   place of the rows that the learner is fitted to.
#' @returns A fit, of class `rdps_split` and `rdps_fit`, to pass to
#'   [predict()][predict.rdps_fit].
#' @family fits
#' @examples
#' set.seed(1)
#' fit <- split_rdps(stations ~ mag + depth, quakes, scale = learner_ols())
#' predict(fit, data.frame(mag = c(4.2, 5.8), depth = 100))
#' @export
split_rdps <- function(formula = NULL, data = NULL, learner = learner_ols(),
                       calibration = 0.5, scale = NULL, transform = NULL, groups = NULL,
                       support = c(-Inf, Inf), tuning = NULL, ..., x = NULL, y = NULL,
                       na.action = getOption("na.action")) { # nolint: object_name_linter.
  check_no_dots(...)
  check_learner(learner)
  settings <- split_settings(scale, transform, support)
  input <- as_formula_input(formula, data, x, y)
  halves <- split_training(read_training(input, scale, groups, na.action), calibration)
  learners <- Filter(is_learner, list(learner, scale))
  lapply(learners, check_learner_size, length(halves$estimation$id))

  blueprint <- new_blueprint(halves$layout, halves$estimation$data, tuning)
  parts <- needed_parts(learner, scale)
  rows <- encode_half(blueprint, halves$estimation, parts)
  check_in_support(rows, settings$support, "data")
  generalised <- is_learner(scale) || !is.null(transform$fit)
  seed <- if (learner$random || generalised) draw_seed()
  learner <- prepare_learner(
    learner, read_tuning(blueprint, tuning, parts) %||% rows, blueprint
  )
  source <- structure(
    list(learner = learner, model = learner_train(learner, rows, seed)),
    class = "rdps_trained"
  )
  if (generalised) {
    settings <- learn_spread(settings, rows, held_out_residuals(learner, rows, seed), seed)
  }
  fit <- new_split(source, settings, blueprint, parts, halves$dropped)
  fit$estimation_rows <- row_count(rows)
  fit$caveats <- halves$caveats
  calibrate(fit, encode_half(blueprint, halves$calibration, parts))
}

split_settings <- function(scale, transform, support) {
  if (identical(check_scale(scale), "leverage")) {
    fail(
      "unsupported", "A calibration row has no leverage, since it is not in the fit.",
      i = "Give `scale` as a formula or a learner, or use `cps()`."
    )
  }
  list(
    scale = if (inherits(scale, "formula")) deparse1(scale) else scale %||% "none",
    transform = check_transform(transform),
    support = check_range(support, "support")
  )
}

encode_half <- function(blueprint, half, parts) {
  encode_rows(blueprint, half$data, half$arg, c(parts, "outcome"), half$id)
}

reuse_caveat <- "Some calibration rows seem to have been used in training."

split_training <- function(training, calibration) {
  half <- function(i) {
    list(data = slice_table(training$data, i), id = training$id[i], arg = "data")
  }
  out <- training[c("layout", "dropped")]
  size <- length(training$id)
  if (is.data.frame(calibration) || is.matrix(calibration)) {
    other <- complete_rows(training$layout, as_table(calibration, "calibration"), "calibration")
    same <- Map(conform_column, other$data, training$data, names(other$data), "calibration")
    if (warn_if_reused(training$data, new_table(same, nrow(other$data)), "calibration")) {
      out$caveats <- reuse_caveat
    }
    out$dropped <- out$dropped + other$dropped
    return(c(out, list(
      estimation = half(seq_len(size)), calibration = c(other, arg = "calibration")
    )))
  }
  chosen <- calibration_rows(calibration, training$id, size + training$dropped)
  if (length(chosen) %in% c(0, size)) {
    fail(
      "data",
      sprintf("`calibration` takes %d of %s.", length(chosen), count_of(size, "complete row")),
      i = "Leave rows on both sides of the split."
    )
  }
  c(out, list(estimation = half(seq_len(size)[-chosen]), calibration = half(chosen)))
}

calibration_rows <- function(calibration, id, total) {
  if (is_number(calibration) && calibration > 0 && calibration < 1) {
    return(sort(sample.int(length(id), round(calibration * length(id)))))
  }
  if (!is.numeric(calibration) || !all(calibration %in% seq_len(total)) ||
    anyDuplicated(calibration)) {
    reject("calibration", "a share, distinct row numbers or a data frame", calibration)
  }
  which(id %in% calibration)
}

# Learns a scale and a transform from the residuals of rows that do not calibrate.
learn_spread <- function(settings, rows, residuals, seed) {
  sigma <- rows$sigma %||% 1
  if (is_learner(settings$scale)) {
    check_learner_size(settings$scale, row_count(rows))
    sizes <- with_outcomes(rows, abs(residuals))
    settings$scale <- prepare_learner(settings$scale, sizes, list(intercept = TRUE))
    settings$scale_model <- learner_train(settings$scale, sizes, seed)
    settings$scale_floor <- scale_floor(sizes$y)
    sigma <- learned_sigma(settings, rows)
  }
  if (!is.null(settings$transform)) {
    settings$transform <- fit_transform(settings$transform, rows$data, residuals / sigma)
  }
  settings
}

learned_sigma <- function(fit, rows) {
  pmax(model_predict(fit$scale_model, rows), fit$scale_floor)
}

new_split <- function(source, settings, blueprint, parts, dropped) {
  fields <- list(
    title = "Split conformal predictive system", row_noun = "calibration row",
    source = source, blueprint = blueprint, parts = parts, dropped = dropped
  )
  new_fit(c(fields, settings), "rdps_split")
}

# A source gives point forecasts: a trained learner, a model, or saved numbers.
source_predict <- function(source, rows) UseMethod("source_predict")

#' @export
source_predict.rdps_trained <- function(source, rows) {
  model_predict(source$model, rows) + rows$offset
}

#' @export
format.rdps_trained <- function(x, ...) format(x$learner)

locate_rows <- function(fit, rows) {
  learned <- !is.null(fit[["scale_model"]])
  list(
    location = source_predict(fit$source, rows),
    scale = if (learned) learned_sigma(fit, rows) else rows$sigma %||% 1
  )
}

calibrate <- function(fit, rows) {
  check_in_support(rows, fit$support, "data")
  usable <- is_usable(rows)
  if (!any(usable)) {
    fail(
      "data", sprintf("No calibration row can be predicted: each has %s.", "a new level"),
      i = sprintf("The model has not seen %s.", enumerate(unique(rows$unseen)))
    )
  }
  fit$left_out <- sum(!usable)
  # What plot() draws.
  fit$sample <- slice_rows(rows[c("data", "outcome")], which(usable)[thinned(sum(usable))])
  fit_grow(fit, slice_rows(rows, usable))
}

# A split fit keeps only the score of each row, in order, and `noise`: the size
# of the numbers that it was computed from.
#' @export
fit_grow.rdps_split <- function(fit, rows) {
  at <- locate_rows(fit, rows)
  scores <- (rows$outcome - at$location) / at$scale
  noise <- if (inherits(fit$source, "rdps_bins")) {
    0 * scores
  } else {
    4 * .Machine$double.eps * abs(rows$outcome) / at$scale + 1e-13 * abs(scores)
  }
  if (!is.null(fit$transform)) {
    scores <- transform_scores(fit$transform, scores, rows$data, rows$id)
  }
  if (!all(is.finite(scores))) {
    fail("numerical", "The residuals overflow.", i = "Rescale the outcome.")
  }
  added <- list(id = rows$id, score = scores, noise = noise)
  added$group <- rows$group
  fit$rows <- if (is.null(fit$rows)) added else bind_rows(fit$rows, added)

  members <- rows_by_group(fit$rows)
  if (!is.null(added$group)) members <- members[names(members) %in% added$group]
  tables <- lapply(members, function(i) {
    score_table(sort(fit$rows$score[i]), max(fit$rows$noise[i]))
  })
  fit$tables <- c(fit$tables[!names(fit$tables) %in% names(tables)], tables)
  fit
}

#' @export
fit_systems.rdps_split <- function(fit, rows, group, request) {
  fields <- locate_rows(fit, rows)
  found <- match(group %||% "all", names(fit$tables))
  table <- if (is.na(found)) score_table(numeric(), 0) else fit$tables[[found]]
  fields$pred <- fields$location
  if (inherits(fit$source, "rdps_bins")) {
    fields$pred <- fields$pred + if (is.na(found)) NA else mean(table$scores)
  }
  if (!is.null(fit$transform)) {
    table[c("kind", "transform", "data", "id")] <-
      list("transformed", fit$transform, rows$data, rows$id)
    fields$index <- seq_len(row_count(rows))
  }
  list(fields = fields, table = table)
}

#' @export
fit_details.rdps_split <- function(fit) {
  c(
    "Left out" = if (fit$left_out > 0) {
      paste(count_of(fit$left_out, "row"), "with a level new to the model")
    },
    Model = paste(c(
      format(fit$source),
      if (!is.null(fit$estimation_rows)) count_of(fit$estimation_rows, "row")
    ), collapse = ", from "),
    Scale = if (!identical(fit$scale, "none")) describe_scale(fit$scale),
    Transform = if (!is.null(fit$transform)) "given"
  )
}
