# Outcomes that equal several of a model's quantiles, as a dry day does when
# many members forecast no rain.
#
# Any score within such a row's `ties` leads back to its outcome, so any keeps
# the guarantee. But only scores that are spread like those of the other rows
# give calibrated chances. The ties are therefore taken as censored scores, and
# each is placed by the distribution that is estimated from them all.

with_spread_ties <- function(scored) {
  for (at in if (!is.null(scored$ties)) rows_by_group(scored)) {
    lower <- scored$ties[at, 1]
    upper <- scored$ties[at, 2]
    tied <- which(lower < upper)
    if (length(tied) == 0) next
    tied <- tied[order(lower[tied], upper[tied], scored$forecast[at[tied]])]
    placed <- spread_within(turnbull(lower, upper), lower[tied], upper[tied])
    scored$score[at[tied]] <- placed
  }
  scored
}

spread_within <- function(steps, lower, upper) {
  chance <- function(x) c(0, steps$chances)[findInterval(x, steps$values) + 1]
  from <- ifelse(lower == -Inf, 0, chance(lower))
  # Multiples of the golden ratio fill (0, 1) evenly, with no random number.
  shares <- (seq_along(lower) * (sqrt(5) - 1) / 2) %% 1
  wanted <- from + shares * (chance(upper) - from)
  at <- findInterval(wanted, steps$chances, left.open = TRUE) + 1
  values <- clamp(steps$values, range(steps$values, finite = TRUE))
  pmin(pmax(values[pmin(at, length(values))], lower), upper)
}
