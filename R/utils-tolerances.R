# Every allowance for rounding error that more than one file needs. Those that
# the C++ core has too are defined there, in core/types.h.

# Of a well-conditioned fit, as a share of the outcomes' spread.
fit_tolerance <- function() cpp_tolerances()[["fit"]]

# A diagonal entry of I - H at or below this is a leverage of 1.
leverage_floor <- function() cpp_tolerances()[["leverage"]]

# Probabilities this close are equal. Steps are ratios of counts, so two that
# differ do so by far more.
step_margin <- 32 * .Machine$double.eps

# Far below lm()'s, so that a nearly collinear column is kept whichever row is
# left out.
rank_tolerance <- 1e-10

# Subtracting a number rounds in proportion to it. This share of it, added to
# the outcomes' spread, lets fit_tolerance() cover that.
shift_share <- 1e-4

# A residual this small a share of the outcomes' range is rounding error.
negligible_share <- 1e-9

# Of a residual, as a share of its size.
score_noise <- 1e-13

# Values near 1, rounded so that a change of units leaves no trace in them.
without_last_bits <- function(x) round(x * 2^20) / 2^20

# Several outcomes have the same predictors. The steps that depend on those
# alone are done for the first outcome, and the others reuse the results.

kept_steps <- new.env(parent = emptyenv())

# Map() over outcomes. The results of reusable() steps are kept until it ends.
over_outcomes <- function(f, ...) {
  outer <- kept_steps$all
  kept_steps$all <- list()
  on.exit(assign("all", outer, kept_steps))
  warn_once(Map(f, ...))
}

# `value`, which must depend on nothing but `inputs`. Only the first result of
# each `step` is kept, so that folds and refits cannot fill the memory.
reusable <- function(step, inputs, value) {
  if (is.null(kept_steps$all)) {
    return(value)
  }
  kept <- kept_steps$all[[step]]
  if (is.null(kept)) {
    kept_steps$all[[step]] <- list(inputs = inputs, value = value)
  } else if (identical(kept$inputs, inputs, num.eq = FALSE)) {
    return(kept$value)
  }
  value
}
