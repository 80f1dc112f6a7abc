# Builds the fits of conformalize(). `given` has the user's other arguments.

conformalize_model <- function(model, data, given, settings, env) {
  batch <- picked_batch(as_frame(data, "data"), "data", data, given$subset)
  batch[c("guessed", "out_of_bag")] <-
    list(is.null(given$outcome), given$out_of_bag)
  forecaster <- external_forecaster(
    model, batch$data, given$outcome, given$predict, env, given$quantiles,
    given$several, given$reading
  )
  given$quantiles <- check_unshaped(forecaster$quantiles, given, settings)
  reads <- c(needed_fields(settings$scale), sampling_reads(settings$sampling))
  input <- list(
    formula = external_formula(forecaster, length(reads) > 0),
    data = with_derived_outcome(forecaster, batch$data),
    carried = carried_columns(settings$scale), sampling = settings$sampling,
    split = TRUE, within = given$within, exposure = given$exposure,
    censoring = given$censoring
  )
  training <- read_training(input, given$scale, given$groups)
  if (is.null(given$predict)) check_forecasts_rate(forecaster, given$exposure)
  if (isTRUE(training$layout$censored)) {
    forecaster$censored <- is.null(given$predict)
  }
  if (isTRUE(training$layout$censored) || isTRUE(forecaster$shaped)) {
    settings <- with_time_support(settings, forecaster$support)
  }
  fit <- c(draft_fit(training, settings, reads), list(forecaster = forecaster))
  fit$blueprint$formula <- forecaster$formula
  fit <- with_rate_scale(fit, given$scale)
  if (isTRUE(fit$blueprint$censored)) fit <- with_model_status(fit, batch, env)
  if (inherits(fit$sampling, "rdps_clusters")) {
    fit$sampling$seen <- model_clusters(fit, env)
  }
  calibrate_foreign(fit, batch, given, function(fit, rows) {
    forecaster <- without_batch_effect(with_padding(forecaster, rows), rows)
    fit$forecaster <- with_witness(forecaster, rows)
    check_own_forecasts(fit, env)
    if (given$out_of_bag) {
      rows$forecast <- out_of_bag_predictions(model, rows)
      fit$notes <- new_note("out_of_bag")
    }
    settle_foreign(fit, rows, batch, given)
  })
}

# A status of 1 in every calibration row means what it did to the model.
with_model_status <- function(fit, batch, env) {
  outcome <- fit$blueprint$sets$outcome
  expr <- outcome$expressions[[1]]
  codes <- status_codes(expr, batch$data, outcome$env)
  fixed <- !identical(expr, fit$blueprint$formula[[2]])
  model <- adapter_prepare(fit$forecaster$model)
  y <- if (is.list(model)) unclass(model)[["y"]]
  if (fixed || !identical(codes, 1) || !inherits(y, "Surv")) {
    return(fit)
  }
  table <- or_null(as_frame(call_argument(model, "data", 2, env), "data"))
  times <- or_null(suppressWarnings(eval(expr, table, outcome$env))[, 1])
  if (!is.null(table) && all(y[, 1] %in% times)) {
    fit$blueprint$sets$outcome$expressions[[1]] <-
      with_fixed_status(expr, table, outcome$env)
  } else if (any(y[, ncol(y)] == 0)) {
    caution(
      "validity", "The status is 1 in every row of `data`, and is an event.",
      x = "The model's own rows cannot be found, to see how it read a 1.",
      i = "If 1 is censored and 2 an event, give `outcome` with `status == 2`."
    )
  }
  fit
}

check_unshaped <- function(quantiles, given, settings) {
  reshaped <- !is.null(given$scale) || !is.null(settings$transform) ||
    isTRUE(given$out_of_bag)
  if (!is.null(quantiles) && reshaped) {
    fail(
      "unsupported", "`quantiles` give each row its own shape already.",
      i = "Leave out `scale`, `transform` and `out_of_bag`."
    )
  }
  quantiles
}

conformalize_supplied <- function(predictions, y, given, settings) {
  check_unshaped(given$quantiles, given, settings)
  within <- supplied_design(predictions, given$within)
  if (is.null(given$quantiles)) predictions <- prediction_column(predictions)
  vectors <- c(
    list(y = y), given[c("scale", "groups", "exposure")],
    sampling_sets(settings$sampling)
  )
  vectors <- Filter(Negate(is.null), vectors)
  if (!is.null(given$scale)) settings$scale <- "given"
  like <- measure_of(predictions)
  fields <- list(quantiles = given$quantiles, vectors = TRUE, prototype = like)
  fit <- c(settings[names(settings) != "resolution"], list(
    lattice = outcome_lattice(settings$resolution),
    forecaster = new_forecaster(fields, supplied_fields, "rdps_supplied"),
    blueprint = supplied_blueprint(
      names(vectors), given$quantiles, like %||% measure_of(y)
    )
  ))
  fit <- with_rate_scale(fit, given$scale)
  fit$blueprint$late <- within$late
  fit$blueprint$censored <- if (is_survival(y)) TRUE
  table <- rlang::exec(
    supplied_table, fit, predictions, "predictions", TRUE, !!!vectors,
    within = within$frame
  )
  batch <- picked_batch(table, "predictions", predictions, given$subset, NULL)
  calibrate_foreign(fit, batch, given, function(fit, rows) {
    settle_foreign(fit, rows, batch, given)
  })
}

# The `late` set for the `within` of saved predictions, and the `frame` that it
# reads. Columns that are given as they are make a term each.
supplied_design <- function(predictions, within) {
  if (is.null(within)) {
    return(NULL)
  }
  if (inherits(within, "formula")) {
    formula <- check_one_sided(within, "within")
    frame <- gather_data(c(formula), within_frame(predictions, NULL))
  } else {
    formula <- stats::as.formula(quote(~.), baseenv())
    frame <- within_frame(predictions, within)
  }
  design <- read_within(formula, names(frame))
  known <- new_frame(c(frame, list(.pred = 0)), nrow(frame))
  sets <- list(within = formula_variables(design$expressions, formula, known))
  list(late = new_late(sets, frame, design$terms), frame = frame)
}

# The calibration rows of `table` that `subset` picks, by `columns`. `source`
# is what the user gave, with its names.
picked_batch <- function(table, arg, source, subset, columns = table) {
  names <- row_names(source, nrow(table))
  id <- subset_rows(subset, columns, names)
  new_batch(
    data = if (is.null(id)) table else vec_slice(table, id), arg = arg,
    role = "calibration", id = id, names = names, table = table
  )
}

# The draft with its late sets and its sampling fixed by `rows`, and those of
# them that are complete. Only now that they have forecasts is that known. It
# also returns the numbers of the `gaps`, and any separate `tuning` rows.
settle_foreign <- function(fit, rows, batch, given) {
  if (isTRUE(fit$blueprint$censored)) {
    check_takes_censoring(fit, given$within, given$exposure)
  }
  fit <- with_frozen_late(fit, rows, batch)
  rows <- read_late(fit, rows, batch)
  fit$notes <- with_notes(fit$notes, late_caveat(fit$blueprint$late))
  fit$sampling <- sampling_settle(fit$sampling, fit$blueprint, rows)
  incomplete <- !is_complete(rows)
  values <- c(
    rows$data, rows$response,
    list(y = rows$outcome, scale = rows$scale, groups = rows$group),
    rows$within, list(exposure = rows[["exposure"]], forecast = rows$forecast)
  )
  fit$excluded <- check_may_drop(
    values, incomplete, batch$arg, given$na_action, rows$id, batch$names
  )
  fit$dropped <- sum(incomplete)
  separate <- if (!picks_rows(given$tuning)) choose_tuning(given$tuning, batch)
  tuning <- take_tuning(fit, separate)
  list(
    fit = tuning$fit, rows = slice_rows(rows, !incomplete),
    gaps = rows$id[incomplete], tuning = tuning$rows
  )
}

# Calibrates on the complete rows of `batch` that are not needed for tuning.
calibrate_foreign <- function(fit, batch, given, settle) {
  taken <- take_rows(fit, batch, "calibration", settle)
  fit <- taken$fit
  rows <- taken$rows
  if (!is.null(given$quantiles)) {
    errors <- abs(per_exposure(rows$outcome, rows) - rows$forecast)
    fit$forecaster$unit <- typical_distance(errors[!is.na(errors)])
  }
  if (!learns_spread(fit)) {
    if (!is.null(given$tuning)) {
      warn_ignored(
        "tuning", "with nothing to learn", "Give a learner as `scale`"
      )
    }
    return(calibrate(fit, rows, taken$gaps))
  }
  tuning <- taken$tuning
  if (is.null(tuning)) {
    chosen <- seq_along(rows$id) %in% spread_rows(given$tuning, rows)
    tuning <- some_usable(slice_rows(rows, chosen))
    rows <- slice_rows(rows, !chosen)
    fit$tuning_rows <- sum(chosen)
  }
  if (row_count(tuning) < 2) {
    fail("data", "Too few rows are left to learn the scale or the transform.")
  }
  residuals <- per_exposure(tuning$outcome, tuning) - tuning$forecast
  fit <- learn_spread(fit, tuning, residuals, draw_seed())
  calibrate(fit, with_learned_scale(fit, rows), taken$gaps)
}

# The places of the rows that learn the scale or the transform.
spread_rows <- function(choice, rows) {
  batch <- list(
    id = rows$id, names = seq_len(max(rows$id)), clusters = rows$cluster
  )
  if (!is.null(rows$cluster)) choice <- choice %||% 0.5
  choose_tuning(choice, batch, function(size) sample.int(size, size / 2))$places
}

# poly() and scale() only change the basis of the design, which does not matter.
late_caveat <- function(late) {
  learned <- unlist(lapply(late$sets, `[[`, "learned"))
  learned <- grep(
    "^(stats::)?(poly|scale)\\(", learned, value = TRUE, invert = TRUE
  )
  if (length(learned) > 0) new_note("tuned_on_calibration", unname(learned))
}
