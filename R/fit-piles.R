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
  sorted <- order(model_predict(model_of(fit), rows))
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
