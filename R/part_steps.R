# Systems with unequal steps at shared `points`: the two ends of the support,
# with the training outcomes between them. `bounds` has the upper CDF and then
# the lower.

step_prob <- function(part, rank, bound) {
  pick <- function(lower) in_core(cpp_pick(part$bounds, rank, lower))
  if (bound == "crisp") {
    probs <- (pick(FALSE) + pick(TRUE)) / 2
    probs[rank == 1] <- 0
    probs[rank >= length(part$table$points) - 1] <- 1
  } else {
    probs <- pick(bound == "lower")
  }
  replace(probs, rank == 0, 0)
}

#' @export
part_cdf.rdps_part_steps <- function(part, q, bound, strict = FALSE) {
  step_prob(part, findInterval(q, part$table$points, left.open = strict), bound)
}

# The steps are ratios of counts, so any two differ by far more than this
# margin.
step_margin <- 32 * .Machine$double.eps

#' @export
part_quantile.rdps_part_steps <- function(part, p, bound, strict = FALSE) {
  points <- part$table$points
  side <- c(crisp = "crisp", lower = "upper", upper = "lower")[[bound]]
  short <- last_rank(part_count(part), length(points) - 1, function(rank) {
    probs <- step_prob(part, rank, side)
    probs == 0 | probs < p + if (strict) step_margin else -step_margin
  })
  points[short + 1]
}

own_steps <- function(part) matrix(part$bounds[[1]], ncol = 2)

#' @export
part_thickness.rdps_part_steps <- function(part) {
  points <- part$table$points
  wide <- which(points[-1] > points[-length(points)])
  vapply(
    part$bounds, function(both) max(both[wide] - both[wide + length(points)]), 1
  )
}

# The mean is the largest outcome less the area under the CDF.
#' @export
part_mean.rdps_part_steps <- function(part) {
  outcomes <- utils::head(part$table$points[-1], -1)
  widths <- rep(c(0, diff(outcomes), 0, 0), 2) / 2
  outcomes[length(outcomes)] - vapply(part$bounds, crossprod, 1, widths)
}

#' @export
part_atoms.rdps_part_steps <- function(part) {
  inner <- seq_along(part$table$points)[-c(1, length(part$table$points))]
  probs <- rowMeans(own_steps(part))[inner]
  weights <- diff(c(0, utils::head(probs, -1), 1))
  list(
    values = part$table$points[inner][weights > 0],
    weights = weights[weights > 0]
  )
}

#' @export
part_steps.rdps_part_steps <- function(part) {
  steps <- own_steps(part)
  probs <- sort(unique(steps[steps > 0]))
  invert <- function(cdf) {
    part$table$points[findInterval(probs, cdf, left.open = TRUE) + 1]
  }
  list(.prob = probs, .lower = invert(steps[, 1]), .upper = invert(steps[, 2]))
}
