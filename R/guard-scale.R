# Outcomes that are not what the forecasts are of.

# Whether forecasts look like a link, a logarithm or other units. A model that
# is only biased, noisy or shrunk does not.
on_other_scale <- function(forecasts, y) {
  size <- length(y)
  varies <- function(x) diff(quantile(x, c(0.1, 0.9))) > 0
  if (size < 10 || diff(range(y)) == 0 || !varies(forecasts)) {
    return(FALSE)
  }
  outside <- c(mean(forecasts < min(y)), mean(forecasts > max(y)))
  if (max(outside) > 0.9) {
    return(TRUE)
  }
  trimmed <- function(x) clamp(x, quantile(x, c(0.025, 0.975), names = FALSE))
  unit <- diff(range(y))
  forecasts <- trimmed(forecasts - y[1]) / unit
  y <- trimmed(y - y[1]) / unit
  errors <- y - forecasts
  centred <- forecasts - mean(forecasts)
  slope <- sum(centred * y) / sum(centred^2)
  scatter <- centred * (y - mean(y) - slope * centred)
  margin <- 2 * sqrt(sum(scatter^2) * size / (size - 4)) / sum(centred^2)
  largest <- errors[forecasts >= quantile(forecasts, 2 / 3)]

  related <- slope > 1.5 * margin
  too_flat <- slope - margin > 1.5 && abs(mean(sign(largest))) > 0.6 &&
    abs(mean(errors)) > 4 * stats::sd(errors) / sqrt(size)
  too_steep <- slope + margin < 0.5 && stats::sd(forecasts) > 1.5 * stats::sd(y)
  impossible <- sum(outside) > 0.25 &&
    mean(abs(errors)) > 1.1 * mean(abs(y - mean(y)))
  isTRUE(related && (too_flat || too_steep || impossible))
}

warn_other_scale <- function(forecasts, y, outcome, remedy) {
  middle <- function(x) {
    ends <- format(quantile(x, c(0.1, 0.9)), digits = 3, trim = TRUE)
    paste(ends, collapse = " to ")
  }
  caution(
    c("scale", "validity"),
    "The forecasts and `%s` seem to be on different scales.", outcome,
    x = sprintf(
      "Most forecasts run from %s, and most outcomes from %s.",
      middle(forecasts), middle(y)
    ),
    i = remedy
  )
}

# Even a useless model does about as well as a constant. One that does far worse
# is probably reading its columns or their levels wrongly. Calibration removes
# any bias, so that is not held against it.
warn_if_worse_than_none <- function(forecasts, y) {
  own <- abs(y - forecasts - median(y - forecasts))
  none <- abs(y - median(y))
  margin <- 3 * stats::sd(own - none) / sqrt(length(y))
  if (mean(none) > 0 && mean(own) > 1.3 * mean(none) + margin) {
    caution(
      "columns", "The model's errors are %s times those of a constant.",
      format(mean(own) / mean(none), digits = 2),
      i = "The guarantee holds, but the intervals are needlessly wide.",
      i = "Give each factor the levels that it had in training, in the same
        order, and check that the columns mean what they did."
    )
  }
}

# Our own learners start on the right scale, so only later outcomes can be off.
guard_scale <- function(fit, rows, batch) {
  forecaster <- fit$forecaster %||% fit["model"]
  later <- !is.null(fit$rows) && batch$role != "fitted"
  ours <- is.null(rows$forecast) &&
    !inherits(forecaster[["model"]], "rdps_black_box_model")
  unknown <- isTRUE(forecaster$blind) || any(is_censored(rows), na.rm = TRUE)
  if (row_count(rows) < 10 || unknown ||
        ours && (!later || !is.object(forecaster[["model"]]))) {
    return(NULL)
  }
  # Online, the outcomes may well drift away in time.
  if (batch$role == "online") rows <- slice_rows(rows, utils::head(rows$id, 30))
  rows <- some_usable(rows, if (is.null(rows$forecast)) 2000 else Inf)
  if (row_count(rows) < 2) {
    return(NULL)
  }
  # A learner that cannot predict fails later, with the new row's number.
  forecasts <- or_null(suppressWarnings(point_forecasts(forecaster, rows)))
  y <- rows$outcome
  # Later rows may just fit less well. On another scale they fit far worse.
  fits <- later && median(abs(y - forecasts)) <= 2 * mean(abs(y - mean(y)))
  if (is.null(forecasts) || isTRUE(fits)) {
    return(NULL)
  }
  if (!on_other_scale(forecasts, y)) {
    is_external <- !later && !is.null(forecaster$columns)
    return(if (is_external) warn_if_worse_than_none(forecasts, y))
  }
  remedy <- if (!later && !is.null(rows[["exposure"]])) {
    "With `exposure`, the forecasts must be of the rate."
  } else if (later || isTRUE(forecaster$vectors)) {
    "Convert one of them to the other's scale."
  } else if (is.null(rows$forecast)) {
    "The learner must predict on the scale of the outcomes that it is given."
  } else {
    "Give `outcome` as what the forecasts are of, or `predict` to convert them."
  }
  warn_other_scale(forecasts, y, outcome_label(fit$blueprint), remedy)
  if (isTRUE(batch$guessed)) new_note("other_scale")
}

# The same for the outcomes that systems are scored against. Systems that cover
# those are on their scale, whatever the forecasts look like.
guard_scored_scale <- function(fit, rows, batch) {
  at <- evenly_spaced(row_count(rows), 200)
  forecasts <- system_fields(batch$systems)$forecast[at]
  known <- is.finite(forecasts + rows$outcome[at])
  at <- at[known]
  forecasts <- forecasts[known]
  y <- rows$outcome[at]
  # Most calls end here, at next to no cost: the errors are centred, and no
  # multiple of the forecasts would do much better.
  errors <- y - forecasts
  centred <- forecasts - mean(forecasts)
  sound <- 2 * mean(errors)^2 < mean(errors^2) &&
    abs(sum(errors * centred)) <= sum(centred^2) / 3
  if (length(at) == 0 || isTRUE(sound)) {
    return(NULL)
  }
  ps <- batch$systems[at]
  ends <- request_matrix(ps, new_request("interval", level = 0.8))
  if (mean(ends[, 1] <= y & y <= ends[, 2]) > 0.4) {
    return(NULL)
  }
  outcome <- used_stores(ps)[[1]][["outcome"]]
  is_raw <- is_before_transform(outcome, y, forecasts)
  if (is_raw || on_other_scale(forecasts, y)) {
    warn_other_scale(forecasts, y, "y", way_back(outcome))
  }
  NULL
}

# Whether `y` comes far nearer the forecasts once it is put through `outcome`,
# an expression such as log(price).
is_before_transform <- function(outcome, y, forecasts) {
  name <- all.vars(outcome)
  if (!is.call(outcome) || length(name) != 1) {
    return(FALSE)
  }
  values <- stats::setNames(list(y), name)
  through <- tryCatch(
    suppressWarnings(eval(outcome, values, baseenv())),
    error = function(e) NA
  )
  isTRUE(median(abs(through - forecasts)) < median(abs(y - forecasts)) / 10)
}

way_back <- function(outcome) {
  inverses <- c(
    log = "exp(ps)", log1p = "expm1(ps)", log10 = "10^ps", log2 = "2^ps"
  )
  if (!is.call(outcome)) {
    return("Convert `y`, or map the systems with `transform_outcome()`.")
  }
  inverse <- if (length(outcome) == 2) inverses[deparse1(outcome[[1]])]
  sprintf(
    "The systems are for `%s`. Give that as `y`, or take them back with `%s`.",
    deparse1(outcome), c(stats::na.omit(inverse), "transform_outcome()")[1]
  )
}
