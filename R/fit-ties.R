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

# Counts often pile up at 0. Rounding to the nearest count then gives 0 too
# great a chance, because a small mean has a skewed spread. But any cut between
# 0 and 1 leaves both where they are, and so keeps the guarantee. A learner that
# infers its lattice gets the cut at which its own `rows` have the chance that
# they show.
with_pile_cuts <- function(fit, rows) {
  step <- lattice_step_of(fit$lattice)
  if (!isTRUE(fit$infers) || step == 0 || !fit$lattice$inferred) {
    return(fit)
  }
  rows <- some_usable(slice_rows(rows, group_members(rows, NULL)), 500)
  y <- rows$outcome
  piles <- piled_limits(y)
  if (all(is.infinite(piles))) {
    return(fit)
  }
  # Rows spread evenly over the forecasts stand for all of them.
  sorted <- order(at_exposure(model_predict(model_of(fit), rows), rows))
  some <- slice_rows(rows, sorted[ceiling(stats::ppoints(24) * length(y))])
  if (!is.null(fit$sampling)) some$weight <- rep(0, 24)
  plain <- fit
  plain$reduction <- if (!is.null(fit$reduction)) "diagonal"
  found <- fit_systems(plain, some, NULL, NULL)
  store <- with_fields(found$store, fit["support"])
  bundle <- new_bundle(complete_fields(found$fields, 24), store)
  atoms <- unlist(
    lapply(1:24, function(i) bundle_atoms(slice_bundle(bundle, i))$values)
  )
  shares <- c(mean(y == piles[1]), mean(y != piles[2]))
  if (length(atoms) > 0) {
    inner <- nearest_multiple(fit$lattice, piles + c(step, -step))
    places <- (quantile(atoms, shares, names = FALSE) - piles) / (inner - piles)
    cuts <- piles + (inner - piles) * round(clamp(places, c(0.02, 0.98)), 2)
    both <- cbind(piles, inner, cuts)
    fit$lattice$piles <- both[is.finite(piles), , drop = FALSE]
  }
  fit
}
