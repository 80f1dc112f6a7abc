# Split systems that were predicted one after another. They share all the sorted
# scores, and each has the first few to have come.

growing_store <- function(scores, noise, sizes) {
  arrival <- order(scores)
  new_store(
    "growing",
    size = max(sizes), sizes = sizes, arrival = arrival,
    scores = scores[arrival], slack = cummax(noise)[sizes - 1L],
    digest = rlang::hash(scores)
  )
}

# For each system, the value at `rank` among those that it has.
earlier_values <- function(bundle, rank, values = bundle$store$scores,
                           arrival = bundle$store$arrival) {
  counts <- bundle_size(bundle) - 1L
  rank <- rep_len(rank, length(counts))
  places <- integer(length(arrival))
  places[arrival] <- seq_along(arrival)
  within <- pmax.int(pmin.int(rank, counts), 1L)
  values <- values[in_core(cpp_select_earlier(places, counts, within))]
  values[rank < 1] <- -Inf
  values[rank > counts] <- Inf
  values
}

own_slack <- function(bundle) bundle$store$slack[bundle$index]

#' @export
step_value.rdps_bundle_growing <- function(bundle, rank, bound) {
  scores <- earlier_values(bundle, rank - (bound == "lower"))
  place_scores(bundle, scores, outward(bound), own_slack(bundle))
}

#' @export
crisp_value.rdps_bundle_growing <- function(bundle, rank) {
  place_scores(bundle, earlier_values(bundle, rank))
}

#' @export
symmetric_end.rdps_bundle_growing <- function(bundle, alpha, sign) {
  size <- bundle_size(bundle)
  rank <- size + 1L - rank_at(alpha, size, strict = TRUE)
  sizes <- abs(bundle$store$scores)
  sorted <- order(sizes)
  arrival <- bundle$store$arrival[sorted]
  radius <- earlier_values(bundle, rank, sizes[sorted], arrival)
  place_scores(bundle, sign * radius, sign, own_slack(bundle))
}

# One system, with a store of just its own scores.
as_scores_bundle <- function(bundle) {
  store <- bundle$store
  own <- store$scores[store$arrival < bundle_size(bundle)]
  own <- score_store(own, own_slack(bundle))
  new_bundle(bundle, with_fields(own, store["support"]))
}

each_as_scores <- function(bundle, f, result) {
  vapply(seq_len(bundle_count(bundle)), function(i) {
    f(as_scores_bundle(slice_bundle(bundle, i)), i)
  }, result)
}

#' @export
bundle_atoms.rdps_bundle_growing <- function(bundle) {
  bundle_atoms(as_scores_bundle(bundle))
}

#' @export
bundle_steps.rdps_bundle_growing <- function(bundle) {
  bundle_steps(as_scores_bundle(bundle))
}

#' @export
bundle_digest.rdps_bundle_growing <- function(bundle) {
  each_as_scores(bundle, function(one, i) bundle_digest(one), "")
}

#' @export
bundle_mean.rdps_bundle_growing <- function(bundle) {
  each_as_scores(bundle, function(one, i) bundle_mean(one), 1)
}

#' @export
bundle_crps.rdps_bundle_growing <- function(bundle, y) {
  each_as_scores(bundle, function(one, i) bundle_crps(one, y[i]), 1)
}
