# Split systems. They share sorted scores, and each takes those back through its
# own shape. `slack` bounds the scores' rounding error.
score_store <- function(scores, slack) {
  new_store(
    "scores",
    size = length(scores) + 1L, scores = scores, slack = slack,
    digest = rlang::hash(scores)
  )
}

# The probability that the crisp distribution reaches at each score.
score_probs <- function(store) {
  field_if_any(store, "cumulative") %||%
    (seq_along(store$scores) / length(store$scores))
}

score_weights <- function(store) diff(c(0, score_probs(store)))

mean_score <- function(store) {
  if (store$size == 1) NA_real_ else sum(store$scores * score_weights(store))
}

# The score of L or U at `rank`: L lags one behind.
rank_scores <- function(store, rank, bound) {
  at <- rank - (bound == "lower")
  store <- unclass(store)
  scores <- store$scores[pmax.int(at, 1L)]
  scores[at == 0] <- -Inf
  scores[at == store$size] <- Inf
  scores
}

# As from_scores(). The store has any curve, and its data for each `index`.
place_scores <- function(bundle, scores, side = 0, slack = 0) {
  store <- .subset2(bundle, "store")
  shape <- .subset(bundle, c("location", "scale"))
  curved <- .subset2(store, "shape")
  if (!is.null(curved)) {
    shape <- new_shape(
      shape$location, shape$scale, curved$curve,
      vec_slice(curved$data, bundle$index), curved$id[bundle$index]
    )
  }
  clamp(from_scores(shape, scores, side, slack), .subset2(store, "support"))
}

outward <- function(bound) if (bound == "lower") -1 else 1

#' @export
step_value.rdps_bundle_scores <- function(bundle, rank, bound) {
  store <- .subset2(bundle, "store")
  scores <- rank_scores(store, rank, bound)
  place_scores(bundle, scores, outward(bound), .subset2(store, "slack"))
}

#' @export
crisp_value.rdps_bundle_scores <- function(bundle, rank) {
  place_scores(bundle, bundle$store$scores[rank])
}

# Without a curve, means and scores have closed forms.
is_curved <- function(bundle) !is.null(bundle$store$shape)

standard_values <- function(bundle, y) (y - bundle$location) / bundle$scale

#' @export
bundle_mean.rdps_bundle_scores <- function(bundle) {
  scores <- bundle$store$scores
  size <- length(scores)
  if (size == 0 || is_curved(bundle)) {
    return(NextMethod())
  }
  # The atoms beyond the support sit on its edges.
  support <- bundle$store$support
  below <- findInterval(standard_values(bundle, support[1]), scores)
  within <- findInterval(standard_values(bundle, support[2]), scores)
  middle <- middle_value(scores)
  probs <- c(0, score_probs(bundle$store))
  sums <- c(0, cumsum((scores - middle) * score_weights(bundle$store)))
  shift <- bundle$scale * (sums[within + 1] - sums[below + 1])
  centre <- bundle$location + bundle$scale * middle
  if (support[1] > -Inf) {
    shift <- shift + probs[below + 1] * (support[1] - centre)
  }
  if (support[2] < Inf) {
    shift <- shift + (1 - probs[within + 1]) * (support[2] - centre)
  }
  clamp(centre + shift, support)
}

# The CRPS integrates F^2 up to the outcome and (1 - F)^2 beyond it. Both are
# running sums over the scores, and the support only shortens the range.
#' @export
bundle_crps.rdps_bundle_scores <- function(bundle, y) {
  scores <- bundle$store$scores
  size <- length(scores)
  if (size == 0 || is_curved(bundle)) {
    return(NextMethod())
  }
  # Entry k is for the stretch that ends at score k.
  probs <- c(0, score_probs(bundle$store))
  padded <- c(scores[1], scores, scores[size])
  widths <- padded[2:(size + 2)] - padded[1:(size + 1)]
  left <- c(0, cumsum(probs^2 * widths))
  right <- c(rev(cumsum(((1 - probs)^2 * widths)[(size + 1):2])), 0)
  integrals <- function(at) {
    at <- standard_values(bundle, at)
    k <- findInterval(at, scores) + 1L
    reached <- probs[k]
    list(
      left = left[k] + reached^2 * (at - padded[k]),
      right = right[k] + (1 - reached)^2 * (padded[k + 1L] - at)
    )
  }
  support <- bundle$store$support
  inside <- clamp(y, support)
  both <- integrals(inside)
  total <- both$left + both$right
  if (support[1] > -Inf) total <- total - integrals(support[1])$left
  if (support[2] < Inf) total <- total - integrals(support[2])$right
  bundle$scale * total + abs(y - inside)
}

#' @export
symmetric_end.rdps_bundle_scores <- function(bundle, alpha, sign) {
  radius <- symmetric_radius(bundle, alpha)
  place_scores(bundle, sign * radius, sign, bundle$store$slack)
}

# The largest score, in absolute value, that is not among the most extreme
# `alpha` of them all.
symmetric_radius <- function(bundle, alpha) UseMethod("symmetric_radius")

#' @export
symmetric_radius.rdps_bundle_scores <- function(bundle, alpha) {
  store <- bundle$store
  rank <- store$size + 1L - rank_at(alpha, store$size, strict = TRUE)
  if (rank >= store$size) Inf else sort(abs(store$scores), partial = rank)[rank]
}
