# How the errors of series go together, along each series and across them.
#
# Each past error becomes a normal score, by its rank at its step. A scenario is
# a sum of the scores of the past origins, with random normal weights. So any
# two rows have the correlation that their past errors had, and no matrix of
# those correlations is needed. Where a series lacks an origin, the mean of the
# other series stands in, with noise for what is its own.

dependence_fields <- c(
  series = "number", # those that have scores
  scores = "number", # a row for each of those and each step; NA where unknown
  common = "number", # their means at each step; both have a column for each lag
  root = "number",   # of the covariance between steps of the rest
  freedom = "number" # about how many of the lags are independent
)

# `errors` has a row for each step, and a column for each of `origins`.
learn_dependence <- function(errors, origins) {
  horizon <- nrow(errors)
  for (step in seq_len(horizon)) {
    ranks <- rank(errors[step, ], "keep")
    errors[step, ] <- stats::qnorm(ranks / (sum(!is.na(ranks)) + 1))
  }
  # The last origins lack their later steps. They serve only if few others do.
  lags <- sort(unique(origins$lag))
  if (sum(lags >= horizon) >= 8) lags <- lags[lags >= horizon]
  lags <- lags[evenly_spaced(length(lags), 120)]
  at <- which(origins$lag %in% lags)
  series <- unique(origins$series[at])
  scores <- array(NA_real_, c(horizon, length(series), length(lags)))
  scores[cbind(
    seq_len(horizon), rep(match(origins$series[at], series), each = horizon),
    rep(match(origins$lag[at], lags), each = horizon)
  )] <- errors[, at]
  by_series <- aperm(scores, c(2, 1, 3))
  # The mean of a few series is mostly their own errors, and not a shared one.
  common <- colSums(by_series, TRUE) / (colSums(!is.na(by_series)) + 2)
  rest <- matrix(sweep(scores, c(1, 3), common), horizon)
  known <- !is.na(rest)
  rest[!known] <- 0
  parts <- eigen(tcrossprod(rest) / pmax(tcrossprod(known), 1), TRUE)
  values <- pmax(parts$values, 1e-6)
  fields <- list(
    series = series, scores = matrix(scores, ncol = length(lags)),
    common = common, root = parts$vectors %*% (sqrt(values) * t(parts$vectors)),
    freedom = min(length(lags), 2 * (diff(range(lags)) + 1) / (horizon + 1))
  )
  new_object(fields, dependence_fields)
}

# Uniform numbers with a row for each scenario, and a column for each step of
# some `series`. `weights` are the scenarios' own, with a row for each lag.
dependent_uniforms <- function(dependence, series, weights) {
  horizon <- nrow(dependence$common)
  steps <- rep_len(seq_len(horizon), horizon * length(series))
  own <- rep(match(series, dependence$series), each = horizon)
  scores <- dependence$scores[(own - 1) * horizon + steps, , drop = FALSE]
  unknown <- is.na(scores)
  scores[unknown] <- dependence$common[steps, , drop = FALSE][unknown]
  noise <- matrix(stats::rnorm(length(steps) * ncol(weights)), horizon)
  noise <- matrix(dependence$root %*% noise, length(steps))
  lacking <- rowSums(unknown) + 1e-9
  variances <- rowSums(scores^2) + lacking * rowSums(dependence$root^2)[steps]
  sums <- scores %*% weights + sqrt(lacking) * noise
  t(stats::pnorm(sums / sqrt(variances)))
}
