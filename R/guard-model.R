# Whether the forecasts of a model from elsewhere are the model's own.

# A model that keeps its fitted values must give them again for its own rows.
# `env` is where the user stands.
check_own_forecasts <- function(fit, env) {
  forecaster <- fit$forecaster
  others <- forecaster[c("predict", "quantiles", "had_offset")]
  if (any(lengths(others) > 0)) {
    return(invisible())
  }
  memory <- model_memory(forecaster)
  table <- if (memory$faithful) fitted_rows(fit, memory, env)
  if (is.null(table)) {
    return(invisible())
  }
  at <- evenly_spaced(nrow(table), 100)
  own <- vec_slice(as_frame(table, "data")[forecaster$columns], at)
  ours <- or_null(suppressWarnings(ask_model(forecaster, own)))
  theirs <- as.vector(memory$fitted)[at]
  worst <- worst_difference(ours, theirs)
  if (!is.null(worst)) {
    caution(
      "forecasts", "The forecasts are not the model's own fitted values.",
      x = sprintf(
        "Its training row %d was fitted as %s, and is forecast as %s.",
        at[worst], format(theirs[worst], digits = 4),
        format(ours[worst], digits = 4)
      ),
      i = "The guarantee holds, but the intervals may be needlessly wide.",
      i = "Unless its table has changed since, it has an offset or a step that
      its `predict()` leaves out. Give a `predict` function that has it."
    )
  }
}

# The model's training rows, in the order of its fitted values, or NULL.
fitted_rows <- function(fit, memory, env) {
  model <- adapter_prepare(fit$forecaster$model)
  serves <- function(table) {
    is.data.frame(table) && nrow(table) == length(memory$fitted) &&
      all(fit$forecaster$columns %in% names(table))
  }
  # A workflow keeps its rows as its steps left them, under the same names.
  kept <- if (!inherits(model, "workflow")) kept_frames(model)
  Find(serves, kept) %||% Find(serves, list(training_table(fit, model, env)))
}

# Where two sets of forecasts differ most, or NULL if that is by no more than
# single precision would.
worst_difference <- function(a, b) {
  gaps <- if (length(a) > 0) abs(a - b)
  allowed <- 1e-4 * diff(range(b, finite = TRUE)) + 1e-5 * abs(b)
  if (any(gaps > allowed, na.rm = TRUE)) which.max(gaps)
}

# Forecasts the rows in each way that the model may have been fed. The outcomes
# have no say, since they would then choose the forecasts that they calibrate.
guard_readings <- function(fit, rows, batch) {
  forecaster <- fit$forecaster
  readings <- forecaster[["readings"]]
  for (name in names(readings)[lengths(readings) > 1]) {
    rows <- some_usable(rows, 2000)
    choices <- readings[[name]]
    for (choice in choices[-1]) {
      forecaster$readings <- replace(readings, name, list(choice))
      other <- ask_model(forecaster, rows$data[forecaster$columns])
      worst <- worst_difference(other, rows$forecast)
      if (is.null(worst)) next
      both <- list(choices[[1]], choice)
      words <- vapply(both, describe_choice, "", name = name)
      values <- format(c(rows$forecast[worst], other[worst]), digits = 4)
      code <- sub("NA_real_", "NA", vapply(both, deparse1, ""))
      caution(
        "reading", "The model does not say how it was fed. rdps takes %s.",
        words[1],
        x = sprintf(
          "Row %s then gets %s. Taking %s, it gets %s.", rows$id[worst],
          trimws(values[1]), words[2], trimws(values[2])
        ),
        i = sprintf(
          "Say which is right, with `reading = list(%s = %s)` or `%s = %s`.",
          name, code[1], name, code[2]
        )
      )
      break
    }
  }
}

guard_lost_offset <- function(fit, rows, batch) {
  forecaster <- fit$forecaster
  if (isTRUE(forecaster[["had_offset"]])) {
    caution(
      "forecasts",
      "The model seems to have had an `%s`, which it cannot apply.",
      forecaster$unrecorded,
      x = "The forecasts leave it out, so the intervals may be needlessly
      wide.",
      i = "Give a `predict` function that adds it, and `outcome` as a formula
      with all the columns that this needs."
    )
  }
}

# A model with the exposure in its offset forecasts the outcome, not the rate.
check_forecasts_rate <- function(forecaster, exposure) {
  if (is.null(exposure)) {
    return(invisible())
  }
  model <- adapter_prepare(forecaster$model)
  offsets <- c(
    or_null(formula_offsets(stats::terms(model))),
    or_null(stats::getCall(model)[["offset"]]), forecaster[["offset"]]$terms
  )
  shared <- intersect(all.vars(as.expression(offsets)), all.vars(exposure))
  if (length(shared) > 0) {
    fail(
      "argument", "The model's offset has the exposure, %s, already.",
      ticked(shared),
      x = "With `exposure`, the model must forecast the rate.",
      i = "Leave out `exposure`, and give `scale = ~ sqrt(.pred)` for counts."
    )
  }
}
