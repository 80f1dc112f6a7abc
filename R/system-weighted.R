# Systems whose atoms have weights. Each has the `share` of its new row.

# Split systems: sorted scores with a weight for each. If all of those are zero,
# the new row has everything, and the crisp distribution takes them as equal.
weighted_store <- function(scores, slack, weights) {
  unit <- max(weights)
  sums <- cumsum(if (unit > 0) weights / unit else 1 + weights)
  total <- sums[length(sums)]
  new_store(
    "weighted",
    size = length(scores) + 1L,
    scores = scores, slack = slack, cumulative = sums / total, unit = unit,
    total = total, digest = rlang::hash(list(scores, sums))
  )
}

# The new row's share is the first step of L, and the last of U.
#' @export
step_prob.rdps_bundle_weighted <- function(bundle, rank, bound) {
  store <- bundle$store
  at <- rank - (bound == "lower")
  probs <- replace(store$cumulative[pmax(at, 1L)], at <= 0, 0)
  if (bound == "crisp") {
    return(probs)
  }
  probs <- (1 - bundle$share) * probs +
    (bound == "lower" & rank > 0) * bundle$share
  replace(probs, rank == store$size, 1)
}

#' @export
bundle_thickness.rdps_bundle_weighted <- function(bundle) bundle$share

#' @export
symmetric_radius.rdps_bundle_weighted <- function(bundle, alpha) {
  sizes <- abs(bundle$store$scores)
  falling <- order(sizes, decreasing = TRUE)
  beyond <- c(0, cumsum(score_weights(bundle$store)[falling]))
  needed <- (alpha + step_margin - bundle$share) / (1 - bundle$share)
  c(Inf, sizes[falling])[pmin(findInterval(needed, beyond), length(sizes)) + 1]
}

# Full systems. Each has its own `bounds`; WeightedSystem in the C++ core.

#' @export
step_count.rdps_bundle_fronts <- function(bundle, bound) {
  if (bound == "crisp") {
    lengths(crisp_steps(bundle)) / 2
  } else {
    lengths(bundle$bounds) / 4
  }
}

#' @export
step_value.rdps_bundle_fronts <- function(bundle, rank, bound) {
  rank <- rep_len(rank, length(bundle$bounds))
  in_core(cpp_pick(bundle$bounds, rank, bound == "upper"))
}

#' @export
crisp_value.rdps_bundle_fronts <- function(bundle, rank) {
  rank <- rep_len(rank, length(bundle$bounds))
  in_core(cpp_pick(crisp_steps(bundle), rank, FALSE))
}

#' @export
step_prob.rdps_bundle_fronts <- function(bundle, rank, bound) {
  rank <- rep_len(rank, length(bundle$bounds))
  probs <- in_core(if (bound == "crisp") {
    cpp_pick(crisp_steps(bundle), rank, TRUE)
  } else {
    cpp_pick(bundle$bounds, rank + step_count(bundle, bound), bound == "upper")
  })
  replace(probs, rank == 0, 0)
}

crisp_steps <- function(bundle) {
  bundle[["crisp"]] %||% in_core(cpp_crisp_steps(bundle$bounds, bundle$share))
}

#' @export
with_crisp.rdps_bundle_fronts <- function(bundle) {
  bundle$crisp <- crisp_steps(bundle)
  bundle
}

#' @export
bundle_thickness.rdps_bundle_fronts <- function(bundle) {
  own_thickness(bundle, TRUE)
}
