#' Prediction intervals
#'
#' Intervals, with their ends, that cover the outcome with at least the given
#' probability if the rows are exchangeable. That is an average over new rows,
#' and not a promise for each one.
#'
#' With `alpha = 1 - level`, and `L`, `U` and `N` as in [predictive_system], the
#' interval runs from
#' `L[floor(N * alpha / 2) + 1]` to `U[ceiling(N * (1 - alpha / 2))]`. With
#' fewer than `2 / alpha - 1` rows it is infinite, and a warning says how many
#' it needs.
#'
#' A *symmetric* interval holds every outcome whose residual would not be among
#' the largest `alpha` of them in absolute value. It needs only `1 / alpha - 1`
#' rows, and is often shorter with few. The bounds of a full system do not
#' determine it, so for those ask [predict()][predict.rdps_fit],
#' [augment()][augment.rdps_fit] or [predict_online()].
#'
#' @section Confidence:
#' The guarantee is an average over the calibration rows that you might have
#' drawn. With the ones that you did draw, the share of new rows that are
#' covered is a little above or below the level, and is below it about half of
#' the time. `confidence = 0.95` widens the intervals just enough that the share
#' reaches the level for 95% of calibration sets. With `groups`, that is so for
#' each group on its own. A 90% interval with that confidence needs 46 rows.
#'
#' It needs independent rows, and a model that is fixed before it is calibrated
#' (Vovk, 2012). So it is for [split_rdps()], [conformalize()] and
#' [conformal_bins()], with no `sampling`, `within` or `out_of_bag`. Full
#' systems make no such promise (Bian and Barber, 2023), and refuse.
#'
#' @param ps A [predictive_system].
#' @param ... Must be empty.
#' @param joint `TRUE` or `FALSE`. With [several outcomes][several_outcomes],
#'   whether the intervals must hold for all of them at once.
#' @param confidence `NULL`, or a number between 0 and 1: the probability that
#'   the coverage reaches `level` with these calibration rows.
#' @param level A numeric vector of levels, between 0 and 1.
#' @param side A string. `"lower"` gives only a lower limit and `"upper"` only
#'   an upper limit, with the other end at the edge of the support.
#'   `"both"` has equal tails, and `"symmetric"` goes by absolute residuals.
#' @returns A data frame with a row for each system and level, and the columns
#'   `.row`, `.level`, `.pred`, `.pred_lower` and `.pred_upper`. `.pred` is the
#'   learner's own point forecast, before calibration, so a biased one can lie
#'   outside its interval. `median()` gives a calibrated one.
#' @examples
#' ps <- predict(rdps(dist ~ speed, cars), data.frame(speed = c(10, 20)))
#' prediction_interval(ps, level = c(0.5, 0.9))
#' prediction_interval(ps, level = 0.9, side = "upper")
#'
#' set.seed(1)
#' ps <- predict(split_rdps(stations ~ mag, quakes), data.frame(mag = 5))
#' prediction_interval(ps, level = 0.9, confidence = 0.95)
#' @export
prediction_interval <- function(
  ps, level = 0.95, side = c("both", "lower", "upper", "symmetric"), ...,
  confidence = NULL, joint = FALSE
) {
  check_no_dots(...)
  request <- new_request(
    "interval", level, side = side, confidence = confidence
  )
  check_flag(joint, "joint")
  if (is_systems(ps)) {
    return(several_intervals(ps, request, joint))
  }
  if (joint) warn_ignored("joint", "with one outcome")
  answer_request(check_system(ps), request)
}

#' Quantiles and means
#'
#' `quantile()` gives the quantiles of the crisp distribution, or the bounds on
#' them: `L` or `U` at rank `ceiling(p * N)`. The others use the crisp
#' distribution, which has no guarantee of its own.
#'
#' The crisp distribution ends at its most extreme row, and the outcome need
#' not. So a crisp quantile further out than the rows reach gives a warning, as
#' does a [cdf()] whose answers are all 0 or all 1.
#'
#' @param x A [predictive_system].
#' @param probs A numeric vector of probabilities.
#' @param bound A string: `"crisp"`, `"lower"` or `"upper"`. It names the side
#'   of the value returned, so lower is never above upper.
#' @param na.rm Not used.
#' @param ... Must be empty.
#' @returns `quantile()` returns a numeric matrix with a row for each system.
#'   `mean()` and `median()` return a numeric vector.
#' @seealso [simulate()][simulate.predictive_system] for draws.
#' @examples
#' ps <- predict(rdps(dist ~ speed, cars), data.frame(speed = c(10, 20)))
#' quantile(ps, c(0.1, 0.5, 0.9))
#' quantile(ps, 0.9, bound = "upper")
#' mean(ps)
#' @export
quantile.predictive_system <- function(x, probs = c(0.1, 0.5, 0.9),
                                       bound = c("crisp", "lower", "upper"),
                                       ...) {
  check_no_dots(...)
  request <- new_request("quantile", probs = probs, bound = bound)
  answer_request(check_system(x), request)
}

#' @rdname quantile.predictive_system
#' @export
mean.predictive_system <- function(x, ...) {
  check_no_dots(...)
  x <- check_system(x)
  warn_if_not_crisp(
    map_bundles(x, function(bundle, at) bundle_mean(bundle))[, 1], x
  )
}

#' @rdname quantile.predictive_system
#' @export
median.predictive_system <- function(x, na.rm = FALSE, ...) {
  check_no_dots(...)
  if (!isFALSE(na.rm)) warn_ignored("na.rm", "on the median of each system")
  as.vector(quantile(x, 0.5))
}

#' Distribution functions
#'
#' `cdf()` gives the crisp distribution function, or an edge of the band. The
#' edges hold on average over rows, and need not enclose the true chance for any
#' one row. `pit()` gives the probability integral transform: the predicted
#' chance of an outcome below the one that was seen, drawn at random between the
#' two edges. Over exchangeable rows it is uniform when the thickness is
#' `1 / (n + 1)`, and near uniform when the systems are thin. For outcomes that
#' are censored, see [censoring].
#'
#' Given anything but a system, `cdf()` passes its arguments to
#' `distributional::cdf()`, so the two packages can be attached in either order.
#'
#' @inheritParams prediction_interval
#' @inheritParams quantile.predictive_system
#' @param q A numeric vector of values, each used for every system.
#' @param paired `TRUE` if `q` has one value for each system, to be used for
#'   that system alone, or `FALSE`.
#' @param y A numeric vector, with an outcome for each system. Durations, and
#'   numbers with units, are converted to the units of the fit's outcome. It may
#'   be made by `survival::Surv()`.
#' @param horizon `NULL`, or a number. Later outcomes count as censored there.
#' @returns `cdf()` returns a numeric matrix with a row for each system and a
#'   column for each of `q`, or a numeric vector with `paired`. `pit()` returns
#'   a numeric vector.
#' @examples
#' ps <- predict(rdps(dist ~ speed, cars), data.frame(speed = c(10, 20)))
#' cdf(ps, c(20, 50))
#' cdf(ps, c(20, 50), bound = "lower")
#' cdf(ps, c(20, 50), paired = TRUE)
#' pit(ps, c(25, 48))
#' @export
cdf <- function(ps, ...) {
  if (missing(ps)) {
    return(passed_on("distributional", "cdf", NULL)(...))
  }
  if (!is_system(ps)) {
    return(passed_on("distributional", "cdf", ps)(ps, ...))
  }
  UseMethod("cdf")
}

#' @rdname cdf
#' @export
cdf.predictive_system <- function(ps, q, bound = c("crisp", "lower", "upper"),
                                  ..., paired = FALSE) {
  check_no_dots(...)
  ps <- check_system(ps)
  bound <- check_bound(bound)
  check_given(q, "q")
  q <- outcome_values(q, ps, "q")
  if (check_flag(paired, "paired")) {
    q <- check_length(q, length(ps), "q", "system")
    values <- paired_cdf(ps, q, bound)
    if (bound == "crisp") warn_if_all_certain(values, ps, q)
    return(warn_if_not_crisp(values, ps, !is.na(q)))
  }
  values <- map_bundles(ps, width = length(q), function(bundle, at) {
    if (bound == "crisp") bundle <- with_crisp(bundle)
    if (length(q) <= length(at)) {
      column <- function(x) bundle_cdf(bundle, rep(x, length(at)), bound)
      return(vapply(q, column, as.double(at)))
    }
    copies <- slice_bundle(bundle, rep(seq_along(at), length(q)))
    bundle_cdf(copies, rep(q, each = length(at)), bound)
  })
  colnames(values) <- as.character(signif(q, 7))
  if (bound == "crisp") warn_if_all_certain(values, ps, q)
  warn_if_not_crisp(values, ps, rep(!is.na(q), each = length(ps)))
}

paired_cdf <- function(ps, q, bound) {
  map_bundles(ps, function(bundle, at) bundle_cdf(bundle, q[at], bound))[, 1]
}

# For each system, the lower CDF just below its outcome, and the upper CDF at
# it.
pit_range <- function(ps, y) {
  map_bundles(ps, width = 2, function(bundle, at) {
    c(
      bundle_cdf(bundle, y[at], "lower", strict = TRUE),
      bundle_cdf(bundle, y[at], "upper")
    )
  })
}

#' Thickness
#'
#' The widest gap between the two distribution functions of a system. Near 0 the
#' system is all but one distribution, and at 1 it says nothing. A thin band
#' need not be near the truth for its own row, since the guarantee is an average
#' over rows. Slivers of rounding error do not count.
#'
#' @inheritParams prediction_interval
#' @returns A numeric vector, with a number between 0 and 1 for each system.
#' @examples
#' new <- data.frame(speed = c(15, 30))
#' thickness(predict(rdps(dist ~ speed, cars), new))
#' thickness(predict(cps(dist ~ speed, cars), new))
#' @export
thickness <- function(ps) {
  map_bundles(
    check_system(ps), function(bundle, at) bundle_thickness(bundle)
  )[, 1]
}
