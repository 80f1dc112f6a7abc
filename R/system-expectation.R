#' Expected values and spread
#'
#' `expectation()` gives the expected value of a function of the outcome, such
#' as a profit. `std_dev()` is the crisp distribution's standard deviation.
#'
#' The lower and upper values are the least and the most that the expectation
#' can be, over all the distributions in the band. They are not a confidence
#' interval for that row's true expectation. The band leaves a little
#' probability anywhere in the support, so they are infinite unless `f` is
#' bounded there. If `f` is not monotone, its turning points are sought among
#' some thousands of points and then refined; a spike between two of those would
#' be missed.
#'
#' @inheritParams prediction_interval
#' @inheritParams quantile.predictive_system
#' @param f A function that gives a number, or a logical value, for each entry
#'   of a numeric vector of outcomes. It is the same for every system.
#' @param ... Further arguments of `f`.
#' @returns A numeric vector, with an entry for each system.
#' @seealso [density()][density.predictive_system]
#' @examples
#' fit <- cps(dist ~ speed, cars, support = c(0, Inf))
#' ps <- predict(fit, data.frame(speed = c(10, 20)))
#' overshoot <- function(y) pmax(y - 50, 0)
#' expectation(ps, overshoot)
#' expectation(ps, overshoot, "lower")
#' std_dev(ps)
#' @export
expectation <- function(ps, f, bound = c("crisp", "lower", "upper"), ...) {
  ps <- check_system(ps)
  check_function(f, "f")
  bound <- check_bound(bound)
  evaluate <- function(y) {
    values <- in_user_code(f(y, ...), "`f`")
    as_numbers(if (is.logical(values)) values + 0 else values, length(y), "`f`")
  }
  checked <- function(y) {
    values <- evaluate(y)
    undefined <- y[is.na(values) & is.finite(y)]
    if (length(undefined) > 0) {
      fail("argument", "`f` has no value at %g.", undefined[1])
    }
    values
  }
  quiet <- function(y) suppressWarnings(evaluate(y))
  check_pointwise(quiet, ps, bound)
  if (bound == "crisp" || all(is.na(ps))) {
    return(crisp_summary(ps, function(y, weights) sum(weights * checked(y))))
  }
  turns <- turning_points(quiet, probe_points(ps, joint_support(ps)))
  sign <- -outward(bound)
  least <- map_systems(ps, function(bundle) {
    least_expectation(
      bundle_steps(bundle), function(y) sign * checked(y), turns
    )
  })
  sign * vapply(least, function(x) x %||% NA_real_, 1)
}

# Each step puts its probability where `f` is least between L and U. Those
# places can be taken in order, so they make a distribution in the band.
least_expectation <- function(steps, f, turns) {
  lower <- steps$.lower
  upper <- steps$.upper
  least <- pmin(f(lower), f(upper))
  for (turn in turns[turns > lower[1] & turns < upper[length(upper)]]) {
    inside <- lower <= turn & turn <= upper
    least[inside] <- pmin(least[inside], f(turn))
  }
  if (anyNA(least) || any(least == -Inf)) {
    return(-Inf)
  }
  sum(diff(c(0, steps$.prob)) * least)
}

# `summary(values, weights)` of each crisp distribution.
crisp_summary <- function(ps, summary) {
  values <- map_bundles(ps, function(bundle, at) {
    from_atoms(bundle, function(values, weights, i) summary(values, weights))
  })
  warn_if_not_crisp(values[, 1], ps)
}

#' @rdname expectation
#' @export
std_dev <- function(ps) crisp_summary(check_system(ps), weighted_sd)

weighted_sd <- function(values, weights) {
  values <- values - values[1]
  norm(cbind(sqrt(weights) * (values - sum(weights * values))), "F")
}
