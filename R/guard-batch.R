# Forecasts that depend on the rows that come with them, or on the order of the
# columns.

# Whether a row's forecast depends on the rows that come with it, as it does
# with `x - mean(x)`, or with text that is numbered in each batch. `forecast(at,
# seed)` predicts those rows of `data`, whose `forecasts` came from one batch.
# Returns a sentence about the worst row, or NULL.
batch_effect <- function(forecast, forecasts, data, id) {
  size <- length(forecasts)
  ranked <- order(forecasts)[round(seq(1, size, length.out = 4))]
  lasts <- lapply(Filter(is_categorical, data), function(x) which.max(xtfrm(x)))
  alone <- unique(c(ranked, size, utils::head(unlist(lasts), 5)))
  # A pair shows what gives NaN for one row, such as dividing by sd(x).
  batches <- c(as.list(alone), list(ranked[1:2], ranked[3:4]))
  changes <- function(at, seed, from = forecasts[at]) {
    found <- tryCatch(suppressWarnings(forecast(at, seed)), error = identity)
    if (is.numeric(found)) found - from else 0 * at
  }
  gaps <- unlist(lapply(batches, changes, 1L))
  # Single precision is allowed for.
  allowed <- 1e-5 * diff(range(forecasts)) + 1e-6 * max(abs(forecasts))
  gaps[is.na(gaps)] <- Inf
  if (max(abs(gaps)) <= allowed) {
    return(NULL)
  }
  # A forecast by simulation differs by its own noise.
  noise <- changes(alone, 2L, forecasts[alone] + changes(alone, 1L))
  if (max(abs(gaps)) <= allowed + 8 * max(abs(noise), 0, na.rm = TRUE)) {
    return(NULL)
  }
  worst <- which.max(ifelse(is.finite(gaps), abs(gaps), allowed))
  row <- unlist(batches)[worst]
  sprintf(
    "Row %s gets %s among all the rows, and %s apart from them.", id[row],
    format(forecasts[row], digits = 4),
    format(forecasts[row] + finite_or_na(gaps[worst]), digits = 4)
  )
}

fail_batch_effect <- function(who, effect) {
  fail(
    c("learner", "data"),
    "%s gives forecasts that depend on the other rows in the batch.", who,
    x = effect,
    i = "Fix whatever it computes from the new rows at its training value, as in
      `I(x - 3)` or `scale(x)` for `I(x - mean(x))`."
  )
}

external_batch_effect <- function(forecaster, rows) {
  rows <- slice_rows(rows, is_usable(rows))
  own <- rows$data[forecaster$columns]
  forecast <- function(at, seed) {
    run_model(forecaster, vec_slice(own, at), seed)
  }
  if (nrow(own) > 1) batch_effect(forecast, rows$forecast, own, rows$id)
}

# Fixing the levels of text and factors is the one cure that can be tried.
without_batch_effect <- function(forecaster, rows) {
  effect <- external_batch_effect(forecaster, rows)
  if (is.null(effect)) {
    return(forecaster)
  }
  open <- setdiff(
    forecaster$columns, c(forecaster$labels, names(forecaster$codes))
  )
  levels <- column_levels(rows$data, open)
  forecaster$codes[names(levels)] <- lapply(levels, empty_factor)
  forecaster$levels[names(levels)] <- levels
  forecaster$terms <- level_terms(
    forecaster$levels, forecaster$columns, forecaster$terms$env
  )
  usable <- is_usable(rows)
  own <- vec_slice(rows$data[forecaster$columns], usable)
  # The cure must leave the calibration rows' own forecasts as they were.
  cured <- length(levels) > 0 && isTRUE(all.equal(
    tryCatch(run_model(forecaster, own), error = function(e) NA),
    rows$forecast[usable]
  ))
  if (!cured || !is.null(external_batch_effect(forecaster, rows))) {
    fail_batch_effect(model_name(forecaster), effect)
  }
  forecaster
}

# A black box may be anything, so it gets the check that a fitted model does.
guard_batch_effect <- function(fit, rows, batch) {
  model <- fit$forecaster[["model"]]
  if (!inherits(model, "rdps_black_box_model") || sum(is_usable(rows)) < 2) {
    return(NULL)
  }
  rows <- some_usable(rows, 2000)
  forecast <- function(at, seed) {
    model_predict(replace(model, "seed", seed), slice_rows(rows, at))
  }
  effect <- batch_effect(forecast, forecast(TRUE, 1L), rows$frame, rows$id)
  if (!is.null(effect)) {
    fail_batch_effect(sprintf("The learner `%s`", model$learner$name), effect)
  }
}

# A model that does not name its columns gets them in the order of `data`. That
# is a guess only if the order matters to it.
guard_positions <- function(fit, rows, batch) {
  forecaster <- fit$forecaster
  columns <- forecaster$columns
  if (!isTRUE(forecaster$unnamed) || length(columns) < 2) {
    return(NULL)
  }
  own <- some_usable(rows, 20)$data[columns]
  forecast <- function(x) or_null(suppressWarnings(run_model(forecaster, x)))
  moved <- own[c(columns[-1], columns[1])]
  if (!isTRUE(all.equal(forecast(own), forecast(moved)))) {
    caution(
      "columns", "The model takes its columns by position, and gets %s.",
      ticked(columns),
      i = "List them in the order that it was trained on, as in
        `outcome = y ~ a + b`."
    )
  }
}
