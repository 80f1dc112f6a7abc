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
#' With [censored outcomes][censoring], the crisp expectation is known only if
#' `f` is constant beyond the follow-up, as `pmin(y, 365)` is after a year.
#'
#' @inheritParams prediction_interval
#' @inheritParams quantile.predictive_system
#' @param f A function that gives a number, or a logical value, for each entry
#'   of a numeric vector of outcomes.
#' @param ... Further arguments of `f`. One that has a value for each system is
#'   taken as if it were in `.each`, unless `f` works with it whole.
#' @param .each `NULL`, or a named list of further arguments of `f`, each with a
#'   value for each system. A system with an `NA` there gets `NA`.
#' @returns A numeric vector, with an entry for each system.
#' @seealso [density()][density.predictive_system]
#' @examples
#' fit <- cps(dist ~ speed, cars, support = c(0, Inf))
#' ps <- predict(fit, data.frame(speed = c(10, 20)))
#' overshoot <- function(y) pmax(y - 50, 0)
#' expectation(ps, overshoot)
#' expectation(ps, overshoot, "lower")
#' beyond <- function(y, room) pmax(y - room, 0)
#' expectation(ps, beyond, .each = list(room = c(30, 70)))
#' std_dev(ps)
#' @export
expectation <- function(ps, f, bound = c("crisp", "lower", "upper"), ...,
                        .each = NULL) {
  ps <- check_system(ps)
  check_function(f, "f")
  bound <- check_bound(bound)
  arguments <- row_arguments(f, list(...), .each, ps, bound)
  ps <- only_rows(ps, !any_missing(arguments$each, length(ps)))
  evaluate <- function(y, row) call_on_outcomes(f, y, arguments, row)
  checked <- function(y, row) {
    values <- evaluate(y, row)
    undefined <- y[is.na(values) & is.finite(y)]
    if (length(undefined) > 0) {
      fail("argument", "`f` has no value at %g.", undefined[1])
    }
    values
  }
  quiet <- function(row) function(y) suppressWarnings(evaluate(y, row))
  check_pointwise(quiet(which.min(is.na(ps))), ps, bound)
  if (bound == "crisp" || all(is.na(ps))) {
    return(crisp_expectation(ps, checked, quiet))
  }
  points <- probe_points(ps, joint_support(ps))
  shared <- if (length(arguments$each) == 0) turning_points(quiet(1), points)
  sign <- -outward(bound)
  least <- map_bundles(ps, function(bundle, at) {
    vapply(seq_along(at), function(i) {
      least_expectation(
        bundle_steps(slice_bundle(bundle, i)),
        function(y) sign * checked(y, at[i]),
        shared %||% turning_points(quiet(at[i]), points)
      )
    }, 1)
  })
  sign * least[, 1]
}

# `f(y, row)` gives the values, and `quiet(row)` a function that only tries.
crisp_expectation <- function(ps, f, quiet) {
  values <- map_bundles(ps, function(bundle, at) {
    vapply(seq_along(at), function(i) {
      own <- slice_bundle(bundle, i)
      atoms <- bundle_atoms(own) %||% completed_atoms(own, quiet(at[i]))
      if (is.null(atoms)) NA else sum(atoms$weights * f(atoms$values, at[i]))
    }, 1)
  })
  warn_if_not_crisp(values[, 1], ps)
}

call_on_outcomes <- function(f, y, arguments, row) {
  own <- lapply(arguments$each, function(x) {
    if (rlang::is_bare_list(x)) x[[row]] else vec_slice(x, row)
  })
  all <- c(list(y), arguments$shared, own)
  values <- in_user_code(do.call(f, all, quote = TRUE), "`f`")
  as_numbers(if (is.logical(values)) values + 0 else values, length(y), "`f`")
}

# The arguments of `f` that are `shared` by the systems, and those with a value
# for `each`.
row_arguments <- function(f, shared, each, ps, bound) {
  if (!is.null(each) && !(is.list(each) && rlang::is_named(each))) {
    reject(".each", "a named list, with a value for each system", each)
  }
  each <- lapply(stats::setNames(nm = names(each)), function(name) {
    check_length(each[[name]], length(ps), name, "system")
  })
  arguments <- list(shared = shared, each = each)
  parallel <- nzchar(rlang::names2(shared)) & lengths(shared) == length(ps) &
    vapply(shared, is.atomic, NA) & length(ps) > 1
  works_whole <- function() {
    check_pointwise(function(y) {
      suppressWarnings(call_on_outcomes(f, y, arguments, which.min(is.na(ps))))
    }, ps, bound)
    TRUE
  }
  if (!any(parallel) || isTRUE(or_null(works_whole()))) {
    return(arguments)
  }
  list(shared = shared[!parallel], each = c(each, shared[parallel]))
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


#' @rdname expectation
#' @export
std_dev <- function(ps) {
  ps <- check_system(ps)
  values <- map_bundles(ps, function(bundle, at) {
    from_atoms(bundle, weighted_sd)
  })
  warn_if_not_crisp(values[, 1], ps)
}

weighted_sd <- function(values, weights, ...) {
  values <- values - values[1]
  norm(cbind(sqrt(weights) * (values - sum(weights * values))), "F")
}
