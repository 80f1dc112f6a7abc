# What all split fits share: a forecaster, a way to even out the spread of its
# errors, and a calibration of the resulting scores.

split_fields <- c(
  forecaster = "list", calibration = "list",
  scale = "any",               # "none", a learner, or words for what was given
  scale_model = "list?",       # if it is a learner
  scale_floor = "number?",     # the least that it predicts
  scale_levels = "list?",      # those that it has seen, if it is a black box
  transform = "list?",
  censoring = "text?",         # what it depends on, if that is assumed
  estimation_rows = "number?", # how many rows the forecaster was fitted to
  left_out = "number?",        # how many it could not predict, for a new level
  sample = "list?"             # some calibration rows: see row_sample()
)

# The fit that `draft` becomes with its calibration `rows`, which have met the
# guards. `gaps` numbers those of their table that were incomplete.
calibrate <- function(draft, rows, gaps,
                      title = "Split conformal predictive system") {
  usable <- is_usable(rows)
  if (!any(usable)) {
    fail(
      "data", "No calibration row can be predicted.",
      i = sprintf("The model has not seen %s.", enumerate(unique(rows$unseen)))
    )
  }
  fields <- list(
    title = title, row_noun = "calibration row",
    left_out = sum(!usable & !rows$missing),
    calibration = calibration_for(draft),
    sample = row_sample(rows)
  )
  draft$dropped <- draft$dropped + sum(rows$missing)
  draft <- with_censoring_note(draft)
  fit <- new_fit(c(fields, draft), split_fields, "rdps_split")
  rows <- with_own_weights(fit$sampling, rows)
  rows <- as_first_rows(fit$sampling, rows, gaps)
  fit_grow(fit, slice_rows(rows, usable))
}

calibration_for <- function(draft) {
  terms <- draft$blueprint$late$terms
  if (!is.null(terms)) {
    return(within_calibration(terms))
  }
  if (isTRUE(draft$blueprint$censored)) {
    return(censored_calibration(draft))
  }
  if (is.null(draft$sampling)) ranked_calibration() else weighted_calibration()
}

# The forecaster's own shape serves unless the user gave a scale or a transform.
row_shape <- function(fit, rows) {
  plain <- identical(fit$scale, "none") && is.null(fit$transform)
  shape <- if (plain) forecaster_shape(fit$forecaster, rows)
  if (!is.null(shape)) {
    return(with_row_fields(shape, rows))
  }
  location <- per_exposure(point_forecasts(fit$forecaster, rows), rows)
  new_shape(
    location, rows$scale, fit$transform, rows$data, rows$id,
    exposure = rows[["exposure"]]
  )
}

#' @export
fit_grow.rdps_split <- function(fit, rows) {
  rows$arrival <- row_count(fit$rows) + seq_len(row_count(rows))
  added <- score_rows(
    rows, row_shape(fit, rows), isTRUE(fit$forecaster$blind), fit$support
  )
  if (!is.null(added$within) || !is.null(added$limits)) added$ties <- NULL
  all <- if (is.null(fit$rows)) added else bind_rows(fit$rows, added)
  fit$rows <- with_atom_weights(fit$sampling, with_spread_ties(all))
  fit$calibration <- calibration_grow(
    fit$calibration, fit$rows, row_count(rows)
  )
  fit
}

#' @export
fit_systems.rdps_split <- function(fit, rows, group, request) {
  shape <- row_shape(fit, rows)
  fields <- shape[c("location", "scale")]
  fields$forecast <- shape$forecast %||% shape$location
  fields <- lapply(fields, at_exposure, rows)
  result <- calibration_systems(fit$calibration, fields, rows, group, request)
  if (isTRUE(fit$forecaster$blind)) {
    result$fields$forecast <-
      fields$forecast + at_exposure(mean_score(result$store), rows)
    result$store$raw <- TRUE
  }
  # A hazard that was not reached in the follow-up has no median.
  if (inherits(shape$curve, c("rdps_hazard", "rdps_row_hazards"))) {
    end <- field_if_any(result$store, "follow_up") %||% Inf
    result$fields$forecast[fields$forecast > end] <- NA
  }
  if (!is.null(result$ends)) {
    result$store$values <- placed_ends(shape, result$ends, request, fit$support)
  } else if (!is.null(shape$curve)) {
    result$store$shape <- shape[c("curve", "data", "id")]
    result$fields$index <- seq_len(row_count(rows))
  }
  result
}

# The answers to `request`, from the scores at the ends of its intervals.
placed_ends <- function(shape, ends, request, support) {
  sides <- rep(c(-1, 1), each = length(request$level))
  values <- vapply(seq_along(sides), function(j) {
    clamp(from_scores(shape, ends$scores[, j], sides[j], ends$slack), support)
  }, shape$location)
  matrix(values, ncol = length(sides))
}

#' @export
fit_details.rdps_split <- function(fit) {
  c(
    "Left out" = if (fit$left_out > 0) {
      paste(count_of(fit$left_out, "row"), "with a level new to the model")
    },
    Censored = describe_censored(fit),
    Model = paste(c(
      format(fit$forecaster),
      if (!is.null(fit$estimation_rows)) count_of(fit$estimation_rows, "row")
    ), collapse = ", from "),
    Offset = describe_unrecorded(fit$forecaster),
    Scale = if (!identical(fit$scale, "none")) describe_scale(fit$scale),
    Transform = if (!is.null(fit$transform)) "given",
    Within = if (!is.null(fit$rows$within)) {
      describe_within(fit$calibration$terms, fit$rows$within)
    }
  )
}

#' @export
fit_fitted.rdps_split <- function(fit) {
  rows <- fit$rows
  if (is.null(rows$forecast)) {
    fail_no_forecasts()
  }
  with_bin_means(fit, rows, rows$forecast)
}

# Bins forecast only the offset, and their `rows` get their bin's mean besides.
with_bin_means <- function(fit, rows, forecast) {
  if (!isTRUE(fit$forecaster$blind)) {
    return(forecast)
  }
  stores <- fit$calibration$stores
  means <- vapply(stores, mean_score, 1, USE.NAMES = FALSE)
  forecast + at_exposure(means[match(rows$group, names(stores))], rows)
}

fail_no_forecasts <- function() {
  fail(
    "unsupported", "This fit was saved without its rows' forecasts.",
    i = "Fit it again."
  )
}

split_settings <- function(scale, transform, support, sampling, resolution,
                           within = NULL, censoring = "any") {
  if (!is.null(within) && !is.null(sampling)) {
    fail(
      "unsupported", "`within` has no guarantee together with `sampling`.",
      i = "It needs rows that are exchangeable. Use `groups`, which does not.",
      i = "Under a shift of the covariates, `within` alone keeps the coverage if
        the density ratio is a sum of its terms."
    )
  }
  scale <- check_scale(scale)
  if (identical(scale, "leverage")) {
    fail(
      "unsupported",
      "A calibration row has no leverage, since it is not in the fit.",
      i = "Give `scale` as a formula or a learner, or use `cps()`."
    )
  }
  if (inherits(scale, "formula")) scale <- deparse1(scale)
  list(
    scale = scale %||% "none",
    transform = check_transform(transform),
    support = check_range(support, "support"), sampling = sampling,
    resolution = resolution, censoring = check_censoring(censoring)
  )
}
