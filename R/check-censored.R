# Scores of outcomes that may be censored on the right, or are cut at a horizon.
# A row whose outcome is known stands for others that were censored, so only the
# mean of such scores means anything.

followed_fields <- c(
  time = "number", event = "flag", # as they were seen; NA for a gap
  risks = "number",                # of being censored
  curve = "list",                  # of the censoring
  horizon = "number?"
)

# The outcomes `y` of `systems`, a list of vectors of them. NULL if every one
# was seen and there is no `horizon`, since the plain scores then serve.
read_followed <- function(y, systems, horizon = NULL) {
  check_given(y, "y")
  ps <- systems[[1]]
  limits <- if (is_survival(y)) outcome_limits(y, "y")
  if (any(limits[, 1] < limits[, 2], na.rm = TRUE)) {
    if (!is_right_censored(limits)) uncensored(y)
    time <- check_length(limits[, 1], length(ps), "y", "system")
    event <- rep_len(limits[, 1] == limits[, 2], length(ps))
  } else if (!is.null(horizon)) {
    time <- read_outcomes(y, ps)
    event <- time == time
  } else {
    return(NULL)
  }
  if (!is.null(horizon)) {
    given <- horizon
    horizon <- outcome_values(horizon, ps, "horizon")
    if (!is_number(horizon)) reject("horizon", "a single time", given)
  }
  risks <- Find(length, lapply(systems, censoring_risks))
  risks <- rep_len(risks %||% 1, length(ps))
  known <- !is.na(time)
  fields <- list(
    time = time, event = event, risks = risks, horizon = horizon,
    curve = censoring_curve(time[known], event[known], risks[known])
  )
  new_object(fields, followed_fields)
}

# `followed` with a horizon, which is chosen if it has none.
with_horizon <- function(followed, systems) {
  end <- min(unlist(lapply(systems, follow_up_ends)), Inf, na.rm = TRUE)
  if (is.null(followed$horizon)) {
    followed$horizon <- usual_horizon(followed$time, end)
    rlang::inform(c(
      sprintf(
        "Times and distributions are cut at a horizon of %s.",
        big_number(followed$horizon)
      ),
      i = "Few rows were followed for longer. Give `horizon` to choose."
    ), class = "rdps_message")
  }
  warn_about_horizon(followed, followed$horizon, end)
  followed
}

# The time that a tenth of the rows reach, and ten if there are twenty. It is no
# later than the `end` of the fit's follow-up, and is rounded down.
usual_horizon <- function(time, end) {
  time <- sort(time, decreasing = TRUE)
  count <- max(length(time) / 10, min(length(time) / 2, 10))
  horizon <- min(time[ceiling(count)], end)
  if (horizon == signif(horizon, 5)) {
    return(horizon)
  }
  unit <- 10^(floor(log10(abs(horizon))) - 2)
  signif(floor(horizon / unit) * unit, 4)
}

warn_about_horizon <- function(followed, horizon, end) {
  left <- sum(followed$time >= horizon, na.rm = TRUE)
  lost <- any(!followed$event & followed$time < horizon, na.rm = TRUE)
  if (lost && left < 10) {
    caution(
      "follow_up", "At time %s, there are %s still at risk.",
      big_number(horizon), count_of(left, "row"),
      x = "They stand for all that last so long, so the result is unreliable.",
      i = "Choose an earlier time."
    )
  }
  if (horizon > end) {
    caution(
      "follow_up", "The fit's follow-up ends at %s, before the time %s.",
      format(end, digits = 4), big_number(horizon),
      x = "Its distributions are taken to have no event in between.",
      i = "Choose an earlier time."
    )
  }
}

# The times as the horizon cuts them, and the weight of each: 0 for a row that
# was censored before it.
cut_outcomes <- function(followed) {
  time <- pmin(followed$time, followed$horizon)
  known <- followed$event | followed$time >= followed$horizon
  weights <- known * lasting_weights(followed$curve, time, followed$risks)
  list(time = time, weights = weights)
}

# `weights` times `values`, which may be infinite where a row has no weight.
weighted_values <- function(values, weights) {
  replace(values * weights, which(weights == 0 & !is.na(values)), 0)
}

# Each row's integral runs over at most about `most` of its own steps, and as
# many times of censoring.
followed_crps <- function(ps, followed, most = NULL) {
  most <- most %||% max(ceiling(2e7 / max(length(ps), 1)), 250)
  curve <- merged_curve(followed$curve, followed$horizon, most)
  cut <- cut_outcomes(followed)
  rows <- list(times = cut$time, weights = cut$weights, risks = followed$risks)
  values <- map_bundles(only_rows(ps, !is.na(cut$time)), function(bundle, at) {
    if (bundle$store$size == 1) {
      return(NA)
    }
    width <- min(bundle$store$size, if (is.null(bundle$bounds[[1]])) most)
    batches <- split(seq_along(at), seq_along(at) %/% ceiling(2e5 / width))
    unlist(lapply(batches, function(i) {
      steps <- stacked_steps(slice_bundle(bundle, i), most)
      own <- c(lapply(rows, `[`, at[i]), followed["horizon"])
      found <- in_core(cpp_censored_crps(steps, own, curve))
      gaps <- rep(seq_along(i), steps$counts)[is.na(steps$values)]
      replace(finite_or_na(found), gaps, NA)
    }), use.names = FALSE)
  })
  warn_if_not_crisp(values[, 1], ps, !is.na(cut$time))
}

# The curve before the horizon, in at most `most` steps. A merged step is taken
# at the middle of those that it stands for.
merged_curve <- function(curve, horizon, most) {
  last <- evenly_spaced(sum(curve$times < horizon), most)
  middle <- (c(0, utils::head(last, -1)) + 1 + last) %/% 2
  list(times = curve$times[middle[last > 0]], hazards = curve$hazards[last])
}

# Graf's Brier score at each system's `threshold`. A row that was censored just
# then had lasted beyond it.
followed_brier <- function(ps, followed, threshold) {
  failed <- followed$time <= threshold & followed$event
  known <- failed | followed$time >= threshold
  time <- pmin(followed$time, threshold)
  weights <- known * lasting_weights(followed$curve, time, followed$risks)
  probs <- map_bundles(ps, function(bundle, at) {
    carried_cdf(bundle, threshold[at])
  })
  weights * (warn_if_not_crisp(probs[, 1], ps, !is.na(threshold)) - failed)^2
}

followed_pinball <- function(ps, followed, prob) {
  cut <- cut_outcomes(followed)
  values <- map_bundles(ps, function(bundle, at) {
    values <- bundle_quantile(bundle, prob, "crisp")
    if (!is_partly_known(bundle)) {
      return(values)
    }
    reached <- carried_cdf(bundle, rep(followed$horizon, length(at)))
    replace(values, which(is.na(values) & reached < prob), followed$horizon)
  })
  values <- warn_if_not_crisp(values[, 1], ps)
  error <- pmin(values, followed$horizon) - cut$time
  cut$weights * error * ((error > 0) - prob)
}

# A censored row's PIT is known only to lie above that of its last time. It is
# drawn from there on, by Kaplan and Meier's estimate from all the rows' PITs.
followed_pit <- function(ps, followed) {
  time <- pmin(followed$time, followed$horizon %||% Inf)
  found <- map_bundles(ps, width = 3, function(bundle, at) {
    y <- time[at]
    if (bundle$store$kind != "censored") {
      lower <- bundle_cdf(bundle, y, "lower", TRUE)
      return(c(lower, bundle_cdf(bundle, y, "upper"), 0 * y))
    }
    beyond <- if (is_partly_known(bundle)) y > crisp_reach(bundle)$to else 0 * y
    upper <- carried_cdf(bundle, y)
    c(ifelse(beyond, upper, carried_cdf(bundle, y, TRUE)), upper, beyond)
  })
  draws <- matrix(stats::runif(2 * length(ps)), ncol = 2)
  open <- !followed$event | time < followed$time | found[, 3] > 0
  values <- found[, 1] + draws[, 1] * (found[, 2] - found[, 1])
  known <- which(!is.na(values))
  if (length(known) == 0) {
    return(values)
  }
  steps <- kaplan_meier(values[known], ifelse(open, Inf, values)[known])
  at <- known[open[known]]
  from <- c(0, steps$chances)[findInterval(values[at], steps$values) + 1]
  wanted <- from + draws[at, 2] * (1 - from)
  # What the estimate leaves over is spread evenly above the last that it knows.
  last <- max(values[known])
  reached <- max(steps$chances[is.finite(steps$values)])
  place <- findInterval(wanted, steps$chances, left.open = TRUE) + 1
  drawn <- steps$values[place]
  rest <- last + (1 - last) * (wanted - reached) / (1 - reached)
  replace(values, at, pmax(ifelse(is.finite(drawn), drawn, rest), values[at]))
}
