# Corrects the quantiles of each series at each step by their own past misses,
# with the tracker of predict_online(). The fit keeps the forecasts as they were
# before any correction, and the tracker goes through them all again.

# The ends of the intervals at levels 0.5, 0.8, 0.9, 0.95 and 0.99.
tracked_probs <- c(
  0.005, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.995
)

# A row for each of `origins` and each step: the `keys` of its series, the
# `clock` at its origin, its `step`, the `quantiles`, and their `scale`.
issued_rows <- function(outlook, origins, keys) {
  size <- length(outlook$step)
  at <- rep(seq_len(nrow(origins)), each = size / nrow(origins))
  probs <- matrix(tracked_probs, length(tracked_probs), size)
  columns <- list(
    keys = vec_slice(keys, origins$series[at]), clock = origins$clock[at],
    step = outlook$step, quantiles = t(outlook_quantiles(outlook, probs)),
    scale = outlook$scale
  )
  new_frame(columns, size)
}

# What the `old` fit would have forecast from each origin that has passed since,
# after any that it had issued already.
with_issued <- function(fit, old) {
  panel <- fit$panel
  keys <- fit$history$keys
  series <- vctrs::vec_match(old$history$keys, keys)
  ends <- vec_slice(history_times(old$history), old$panel$end)
  since <- panel$last[series] - panel$shift[series] -
    clock_counts(ends, fit$history$calendar)
  since <- pmax(since, 0)
  origins <- new_origins(panel, rep(series, since), sequence(since))
  origins <- vec_slice(origins, !is.na(panel$values[origins$last]))
  # New levels change the predictors, and the old forests cannot read those.
  alike <- identical(
    old$blueprint$factors[names(fit$blueprint$factors)], fit$blueprint$factors
  )
  teacher <- if (alike) replace(old, "runs", list(fit$runs)) else fit
  issued <- old$issued
  if (length(issued) > 0) {
    moved <- fit$history$calendar$start - old$history$calendar$start
    issued$clock <- issued$clock - round(moved / fit$history$calendar$step)
  }
  if (nrow(origins) > 0) {
    new <- issued_rows(series_outlook(teacher, panel, origins), origins, keys)
    issued <- vctrs::vec_rbind(issued, new)
  }
  fit$issued <- issued %||% data.frame()
  fit
}

# The same, with some refits on the way if much time has passed. Otherwise the
# tracker would correct a stale fit's faults in a new one that no longer has
# them.
caught_up <- function(fit, old) {
  calendar <- fit$history$calendar
  latest <- function(x) {
    max(time_counts(history_times(x$history)[x$panel$end], calendar))
  }
  from <- latest(old)
  passed <- latest(fit) - from
  stride <- max(median(old$panel$last - old$panel$first + 1) / 4, 12)
  stages <- clamp(ceiling(passed / stride), c(1, 8))
  counts <- if (stages > 1) time_counts(history_times(fit$history), calendar)
  warn_once(for (cut in from + passed * seq_len(stages - 1) / stages) {
    runs <- c(fit$runs, old$runs)
    old <- with_issued(refit_series(fit, counts <= cut, runs)$fit, old)
  })
  with_issued(fit, old)
}

adapted_outlook <- function(fit, outlook) {
  panel <- fit$panel
  keys <- fit$history$keys
  now <- issued_rows(outlook, new_origins(panel), keys)
  rows <- vctrs::vec_rbind(fit$issued, now)
  series <- vctrs::vec_match(rows$keys, keys)
  order <- order(series, rows$step, rows$clock)
  rows <- vec_slice(rows, order)
  series <- series[order]
  places <- rows$clock + panel$shift[series] + rows$step
  middle <- (length(tracked_probs) + 1) / 2
  run <- (series - 1) * panel$horizon + rows$step
  problem <- list(
    values = rows$quantiles, probs = tracked_probs,
    forecasts = rows$quantiles[, middle], outcomes = panel$values[places],
    runs = as.double(run), times = rows$clock, steps = as.double(rows$step),
    scales = rows$scale, resolution = panel$resolution
  )
  quantiles <- t(in_core(cpp_track_runs(problem, default_threads())))
  outlook_of_quantiles(quantiles, tracked_probs, 200, outlook$forecast)
}

describe_adaptation <- function(fit) {
  if (!is.null(fit$issued)) {
    sprintf(
      "to the misses of each series at each step, from %s. In the long run, each
      is covered as often as its level says.",
      count_of(length(unique(fit$issued$clock)), "origin")
    )
  }
}
