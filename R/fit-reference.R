# The rows that a new row is ranked among, to pick it or to flag it.

reference_fields <- c(
  rows = "list",     # scored by forecasts that did not see them
  shape = "function", # gives new rows the shape that they are scored by
  notes = "list?"    # why the ranks are approximate, if the fit does not say
)

new_reference <- function(rows, shape, notes = NULL) {
  new_object(list(rows = rows, shape = shape, notes = notes), reference_fields)
}

fit_reference <- function(fit) UseMethod("fit_reference")

#' @export
fit_reference.rdps_split <- function(fit) {
  if (is.null(fit$rows$outcome)) fail_no_forecasts()
  new_reference(fit$rows, function(rows) row_shape(fit, rows))
}

#' @export
fit_reference.rdps_cross <- function(fit) {
  shape <- function(rows) {
    all <- seq_len(row_count(rows))
    width <- max(length(fit$models), ncol(fit$blend))
    means <- lapply(split(all, all %/% ceiling(4e6 / width)), function(at) {
      some <- slice_rows(rows, at)
      rowMeans(do.call(cbind, lapply(fit$models, model_predict, some)))
    })
    point_shape(unlist(means, use.names = FALSE), rows)
  }
  new_reference(fit$rows, shape, new_note("held_out"))
}

#' @export
fit_reference.rdps_idr <- function(fit) {
  shape_by <- function(fit, rows) {
    found <- fit_systems(fit, rows, NULL, new_request("quantile"))
    point_shape(per_exposure(found$fields$forecast, rows), rows)
  }
  rows <- scored_by_folds(fit$rows, function(keep, rows) {
    shape_by(fit_subset(fit, keep), rows)
  })
  new_reference(rows, function(rows) shape_by(fit, rows), new_note("held_out"))
}

#' @export
fit_reference.rdps_full <- function(fit) {
  model <- fit$model
  members <- group_members(fit$rows, NULL)
  first_stage <- model_first_stage(model)
  if (!is.null(first_stage)) {
    shape <- function(rows) trained_shape(first_stage, rows)
    rows <- slice_rows(fit$rows, members)
    return(new_reference(score_rows(rows, shape(rows)), shape))
  }
  if (!is.null(model_shape(model, slice_rows(fit$rows, 1)))) {
    learner <- tuned_learner(fit)
    rows <- scored_by_folds(fit$rows, function(keep, rows) {
      others <- slice_rows(fit$rows, keep)
      trained_shape(learner_train(learner, others, fit$seed), rows)
    })
    shape <- function(rows) trained_shape(model, rows)
    rows <- slice_rows(rows, members)
    return(new_reference(rows, shape, new_note("held_out")))
  }
  residual_reference(fit, members)
}

# For a learner that gives only point forecasts.
residual_reference <- function(fit, members) {
  rows <- fit$rows
  seed <- fit$seed %||% 1L
  residuals <- held_out_residuals(tuned_learner(fit), rows, seed)
  if (refits_scale(fit)) {
    sizes <- with_outcomes(rows, abs(residuals))
    fit$scale_floor <- scale_floor(sizes$y)
    fit$scale_model <- learner_train(fit$scale, sizes, seed)
    scales <- sizes$y - held_out_residuals(fit$scale, sizes, seed)
    rows$scale <- pmax(scales, fit$scale_floor)
  }
  scored <- score_rows(rows, point_shape(rows$y - residuals, rows))
  shape <- function(rows) {
    point_shape(model_predict(fit$model, rows), with_learned_scale(fit, rows))
  }
  new_reference(slice_rows(scored, members), shape, new_note("held_out"))
}

# `forecasts` are a model's own: of the rate, and without the offset.
point_shape <- function(forecasts, rows) {
  new_shape(forecasts + rows$offset, rows$scale, exposure = rows[["exposure"]])
}

trained_shape <- function(model, rows) {
  with_row_fields(offset_shape(model, rows), rows)
}

# Scores each tenth of `rows` by `shape(keep, rows)`, where `keep` numbers the
# others. The folds depend on the rows' values alone.
scored_by_folds <- function(rows, shape) {
  size <- row_count(rows)
  if (size < 2) fail("data", "A fit to one row has none to hold out.")
  folds <- unname(split(shuffled_order(rows), seq_len(size) %% 10))
  parts <- lapply(folds, function(at) {
    own <- slice_rows(rows, at)
    score_rows(own, shape(seq_len(size)[-at], own))
  })
  slice_rows(Reduce(bind_rows, parts), order(unlist(folds)))
}
