# A model from elsewhere gets the user's own columns, and decides itself which
# rows it can predict. So its forecasts are made when the rows are read.

#' @export
forecaster_rows.rdps_external <- function(forecaster, rows, data, arg) {
  own <- own_columns(data, forecaster$columns, arg)
  padding <- forecaster$padding
  atomic <- vapply(padding, is.atomic, NA)
  own[atomic] <- conform_columns(own[atomic], padding, arg)
  extra <- rows$data[setdiff(names(rows$data), forecaster$columns)]
  rows$data <- new_frame(c(own, extra), nrow(own))

  values <- suppressWarnings(
    evaluate_variables(forecaster$terms, own, arg, if (nrow(padding)) padding)
  )
  unseen <- unseen_levels(values, forecaster$levels, nrow(own))
  rows$unseen[!is.na(unseen)] <- unseen[!is.na(unseen)]
  asked <- which(is_usable(rows))
  check_installed(forecaster$packages, "The model")
  check_unchanged(forecaster$witness, function(x) run_model(forecaster, x))
  rows$forecast <- rep(NA_real_, nrow(own))
  rows$forecast[asked] <- ask_model(forecaster, vec_slice(own, asked))
  with_reasons(rows, forecaster, asked[is.na(rows$forecast[asked])], arg)
}

with_derived_outcome <- function(forecaster, data) {
  if (isTRUE(forecaster$derived)) {
    check_installed(forecaster$packages, "The model")
    data[[as.character(forecaster$formula[[2]])]] <- in_user_code(
      adapter_outcome(forecaster$model, data),
      "Passing the outcome to the recipe"
    )
  }
  data
}

# Says why the model gave no forecast for the rows `failed`.
with_reasons <- function(rows, forecaster, failed, arg) {
  own <- vec_slice(rows$data[forecaster$columns], failed)
  incomplete <- any_missing(own, length(failed))
  unseen <- unseen_levels(own, forecaster$known, length(failed))
  rows$unseen[failed] <- unseen
  rows$missing[failed] <- is.na(unseen)
  puzzling <- failed[!incomplete & is.na(unseen)]
  # Nothing has been predicted yet while the calibration rows are being read.
  if (length(puzzling) == row_count(rows) && nrow(forecaster$padding) == 0) {
    as_predictions(rows$forecast, rows$id, model_name(forecaster))
  }
  if (length(puzzling) > 0) {
    caution(
      "missing", "The model has no finite forecast for %s of `%s`.",
      name_rows(rows$id[puzzling]), arg,
      i = "Such a row has a missing system, and does not calibrate."
    )
  }
  rows
}

model_name <- function(forecaster) {
  sprintf("`predict()` for the %s model", class(forecaster$model)[1])
}

# A forecast or NA for each row. One row with NA or a new level can make the
# model fail for all, so each kind of such rows is tried apart.
ask_model <- function(forecaster, data) {
  size <- nrow(data)
  unseen <- unseen_levels(data, forecaster$known, size)
  odd <- any_missing(data, size) | !is.na(unseen)
  values <- rep(NA_real_, size)
  if (!all(odd)) values[!odd] <- run_model(forecaster, vec_slice(data, !odd))
  attempt <- function(at) {
    tryCatch(
      suppressWarnings(run_model(forecaster, vec_slice(data, at))),
      rdps_error_learner = function(e) NULL
    )
  }
  found <- if (any(odd)) attempt(odd) else numeric()
  if (is.null(found)) {
    holes <- lapply(data, function(x) row_any(is.na(x)))
    kind <- vec_group_id(new_frame(c(holes, list(unseen)), size))
    for (at in split(which(odd), kind[odd])) values[at] <- attempt(at) %||% NA
  } else {
    values[odd] <- found
  }
  finite_or_na(values)
}

# The rows, with all that the adapter needs to feed them to the model.
as_fed <- function(forecaster, data) {
  data <- with_codes(data, forecaster$codes)
  readings <- forecaster[["readings"]]
  if (!is.null(readings)) attr(data, "reading") <- taken_reading(readings)
  data
}

run_model <- function(forecaster, data, seed = 1L) {
  values <- model_output(forecaster, data, seed)
  if (is.matrix(values)) row_medians(values, forecaster$quantiles) else values
}

# The forecasts, or a matrix of sorted quantiles.
#
# Terms such as poly(a, b) or relevel(factor(g), "x") fail on a few rows alone,
# and work beside some calibration rows.
model_output <- function(forecaster, data, seed = 1L) {
  check_installed(forecaster$packages, "The model")
  quantiles <- forecaster$quantiles
  forecast <- forecaster$predict %||% function(model, rows) {
    if (is.null(quantiles)) {
      return(adapter_predict(model, rows))
    }
    adapter_quantiles(model, rows, quantiles)
  }
  who <- model_name(forecaster)
  remedy <- predict_remedy
  run <- function(rows) {
    rows <- as_fed(forecaster, rows)
    values <- in_user_code(forecast(forecaster$model, rows), who, remedy)
    if (!is.null(forecaster$outcomes)) {
      if (nrow(rows) == 1 && is.null(dim(values))) values <- rbind(values)
      all <- outcome_columns(values, forecaster$outcomes, "predict()")
      values <- all[[forecaster$place]]
    }
    values <- if (is.null(quantiles)) {
      as_numbers(values, nrow(rows), who, remedy)
    } else {
      sorted_quantiles(values, quantiles, nrow(rows), who, remedy = remedy)
    }
    values <- with_offset(values, forecaster[["offset"]], rows)
    vec_slice(values, seq_len(nrow(data)))
  }
  run_padded <- function(failure) {
    if (nrow(forecaster$padding) == 0) stop(failure)
    padded <- bind_values(data, forecaster$padding)
    tryCatch(run(padded), error = function(e) stop(failure))
  }
  with_seed(seed, tryCatch(run(data), rdps_error_learner = run_padded))
}

#' @export
forecaster_shape.rdps_external <- function(forecaster, rows) {
  shaped <- forecaster[["shaped"]]
  timed <- isTRUE(shaped) || isTRUE(forecaster$censored)
  if (timed && is.null(forecaster$quantiles)) {
    own <- structure(rows$data[forecaster$columns], shaped = shaped)
    return(adapter_shape(forecaster$model, own, rows$forecast))
  }
  if (!is.null(forecaster$quantiles)) {
    sorted <- model_output(forecaster, rows$data[forecaster$columns])
    shape <- quantile_shape(sorted, forecaster$quantiles, forecaster$unit)
    as_predictions(shape$location, rows$id, model_name(forecaster))
    shape
  }
}

own_columns <- function(data, columns, arg) {
  own <- find_columns(data, columns, arg)
  for (name in names(Filter(is.double, own))) {
    check_finite(own[[name]], name, arg)
  }
  new_frame(own, nrow(data))
}
