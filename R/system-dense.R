# Full systems. Each has its own `bounds`, L and then U.

#' @export
step_value.rdps_bundle_dense <- function(bundle, rank, bound) {
  rank <- rep_len(rank, length(bundle$bounds))
  in_core(cpp_pick(bundle$bounds, rank, bound == "upper"))
}

#' @export
bundle_thickness.rdps_bundle_dense <- function(bundle) {
  own_thickness(bundle, FALSE)
}

own_thickness <- function(bundle, weighted) {
  in_core(cpp_thickness(
    bundle$bounds, bundle$location, bundle$scale, bundle$tolerance, weighted
  ))
}

#' @export
bundle_mean.rdps_bundle_dense <- function(bundle) {
  in_core(cpp_crisp_mean(bundle$bounds))
}

#' @export
bundle_crps.rdps_bundle_dense <- function(bundle, y) {
  in_core(cpp_crisp_crps(bundle$bounds, y))
}

# The summaries of any store whose steps differ in height.

#' @export
step_rank.rdps_bundle_unequal <- function(bundle, p, bound, strict) {
  margin <- if (strict) step_margin else -step_margin
  last <- step_count(bundle, bound) - 1
  short <- last_rank(bundle_count(bundle), last, function(rank) {
    probs <- step_prob(bundle, rank, bound)
    probs == 0 | probs < p + margin
  })
  as.integer(short + 1)
}

# For one system: the `values` of one of its step functions, and the `probs`
# that it reaches there.
own_steps <- function(bundle, bound) {
  ranks <- seq_len(step_count(bundle, bound))
  copies <- repeat_bundle(bundle, length(ranks))
  list(
    values = bound_value(copies, ranks, bound),
    probs = step_prob(copies, ranks, bound)
  )
}

#' @export
bundle_atoms.rdps_bundle_unequal <- function(bundle) {
  bundle <- with_crisp(bundle)
  if (has_crisp(bundle)) {
    steps <- own_steps(bundle, "crisp")
    weights <- diff(c(0, steps$probs))
    list(values = steps$values[weights > 0], weights = weights[weights > 0])
  }
}

#' @export
bundle_steps.rdps_bundle_unequal <- function(bundle) {
  lower <- own_steps(bundle, "lower")
  upper <- own_steps(bundle, "upper")
  probs <- sort(c(lower$probs, upper$probs))
  probs <- probs[probs > 0 & c(diff(probs) > step_margin, TRUE)]
  invert <- function(steps) {
    short <- findInterval(probs - step_margin, steps$probs, left.open = TRUE)
    steps$values[pmax(short, sum(steps$probs == 0)) + 1]
  }
  list(.prob = probs, .lower = invert(lower), .upper = invert(upper))
}
