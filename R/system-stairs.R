# Split systems whose L, U and crisp distribution each have scores of their own,
# as with `within`, or with censored outcomes. Each is a matrix with a row for
# each step. Systems with the same `column` share theirs.

stairs_column <- function(bundle) {
  field_if_any(bundle$store, "column")[bundle$index] %||%
    rep.int(1L, bundle_count(bundle))
}

stairs_probs <- function(bundle, bound) {
  bundle$store[[if (bound == "crisp") "chances" else "probs"]]
}

#' @export
step_count.rdps_bundle_stairs <- function(bundle, bound) {
  length(stairs_probs(bundle, bound))
}

#' @export
step_prob.rdps_bundle_stairs <- function(bundle, rank, bound) {
  replace(stairs_probs(bundle, bound)[pmax(rank, 1L)], rank == 0, 0)
}

#' @export
step_value.rdps_bundle_stairs <- function(bundle, rank, bound) {
  column <- stairs_column(bundle)
  scores <- bundle$store[[bound]][cbind(rank, column)]
  place_scores(bundle, scores, outward(bound), bundle$store$slack[column])
}

#' @export
crisp_value.rdps_bundle_stairs <- function(bundle, rank) {
  place_scores(bundle, bundle$store$crisp[cbind(rank, stairs_column(bundle))])
}

# The gap between the distribution functions is widest just after L steps up.
#' @export
bundle_thickness.rdps_bundle_stairs <- function(bundle) {
  store <- bundle$store
  column <- stairs_column(bundle)
  distinct <- unique(column)
  gaps <- vapply(distinct, function(j) {
    after <- store$lower[, j] + 2 * store$slack[j]
    max(
      store$probs - c(0, store$probs)[findInterval(after, store$upper[, j]) + 1]
    )
  }, 1)
  gaps[match(column, distinct)]
}

# The slack differs from one batch of rows to another, and the keys do not.
#' @export
bundle_digest.rdps_bundle_within <- function(bundle) {
  keys <- bundle$store$keys[stairs_column(bundle)]
  paste(store_digest(bundle, NULL), sprintf("%a", keys))
}
