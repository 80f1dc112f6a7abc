# Isotonic systems step at shared `points`: the two ends of the support, with
# the training outcomes between them. `bounds` has the upper CDF and then the
# lower. If the points are rates, each system's `scale` is its exposure.

isotonic_points <- function(bundle, rank, side) {
  points <- bundle$store$points[rank]
  if (!has_exposure(bundle)) {
    return(points)
  }
  exposed_bounds(points, bundle$scale, side, bundle$store$support)
}

has_exposure <- function(bundle) !anyNA(bundle[["scale"]] %||% NA)

#' @export
step_count.rdps_bundle_isotonic <- function(bundle, bound) {
  length(bundle$store$points)
}

#' @export
step_value.rdps_bundle_isotonic <- function(bundle, rank, bound) {
  isotonic_points(bundle, rank, if (bound == "upper") 1 else -1)
}

#' @export
crisp_value.rdps_bundle_isotonic <- function(bundle, rank) {
  isotonic_points(bundle, rank, 0)
}

#' @export
step_prob.rdps_bundle_isotonic <- function(bundle, rank, bound) {
  pick <- function(second) in_core(cpp_pick(bundle$bounds, rank, second))
  if (bound == "crisp") {
    probs <- (pick(FALSE) + pick(TRUE)) / 2
    probs[rank == 1] <- 0
    probs[rank >= length(bundle$store$points) - 1] <- 1
  } else {
    probs <- pick(bound == "upper")
  }
  replace(probs, rank == 0, 0)
}

#' @export
bundle_cdf.rdps_bundle_isotonic <- function(bundle, q, bound, strict = FALSE) {
  if (has_exposure(bundle)) {
    return(NextMethod())
  }
  rank <- findInterval(q, bundle$store$points, left.open = strict)
  step_prob(bundle, rank, other_side[[bound]])
}

#' @export
bundle_thickness.rdps_bundle_isotonic <- function(bundle) {
  points <- bundle$store$points
  wide <- which(points[-1] > points[-length(points)])
  widest <- function(both) max(both[wide] - both[wide + length(points)])
  vapply(bundle$bounds, widest, 1)
}

# The mean is the largest outcome less the area under the CDF.
#' @export
bundle_mean.rdps_bundle_isotonic <- function(bundle) {
  if (has_exposure(bundle)) {
    return(NextMethod())
  }
  outcomes <- utils::head(bundle$store$points[-1], -1)
  widths <- rep(c(0, diff(outcomes), 0, 0), 2) / 2
  outcomes[length(outcomes)] - vapply(bundle$bounds, crossprod, 1, widths)
}
