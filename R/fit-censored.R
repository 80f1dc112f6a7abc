#' Censored outcomes
#'
#' [conformalize()], and [split_rdps()] with [learner_survreg()], take an
#' outcome made by `survival::Surv()`. It may be censored on the right, on the
#' left (as by a detection limit), or in an interval. The systems are for the
#' true outcome.
#'
#' @section The band:
#' A censored outcome could be anywhere between its limits, and the band allows
#' for every such case. So its guarantee needs no assumption about how the
#' censoring came about: only that the rows, with their true outcomes, are
#' exchangeable. The price is thickness. If a third of the rows are right
#' censored, the band is at least a third thick, and intervals have no finite
#' upper end. A lower limit, from `side = "lower"`, is then the useful one.
#'
#' @section The crisp distribution:
#' This is the Kaplan-Meier estimate from the calibration scores, or Turnbull's
#' if some are left or interval censored. It has no guarantee, and it **assumes
#' that the censoring tells nothing about a row's score**: that those who drop
#' out, or are censored early against their forecast, would have done as the
#' others did. It also assumes that the scores have about the same distribution
#' in every row.
#'
#' If the greatest score is censored, the estimate does not reach 1. Quantiles
#' and chances beyond that score are then `NA`, and so are the mean, the density
#' and draws. A finite `support` puts what is left at its edge. The same goes
#' for the least score.
#'
#' @section The score:
#' | Forecasts from | A row's score is |
#' |---|---|
#' | `survreg()` for the logarithm of time | the time over its forecast |
#' | any other `survreg()` | the time less its forecast |
#' | `coxph()` | its cumulative hazard at that time |
#' | saved forecasts, or your own `predict` | the time less its forecast |
#'
#' With `strata()`, each stratum of `survreg()` is scored in its own scale.
#' xgboost's `survival:aft` is a model for the logarithm of time too.
#'
#' A status is 0 or 1, or else 1 or 2, with the greater for an event. The first
#' rows, or the model's, fix which. For other codes, write `status == 2` or the
#' like.
#'
#' A Cox model's forecast is its median time. If you give a `scale`, the score
#' is always the time less its forecast, divided by that scale. For saved
#' forecasts of times, give the forecasts themselves as `scale`.
#'
#' With a Cox model, or a model for the logarithm of time, `support` is
#' `c(0, Inf)` unless you give another.
#'
#' @section Not for censored outcomes:
#' Full and cross-conformal systems, `sampling`, `within`, `adapt`, and a
#' learned scale or transform are refused. So are counting processes and
#' multi-state outcomes. [score()], [assess()] and [pit()] refuse a `Surv()`
#' outcome unless every time was seen.
#'
#' @examplesIf requireNamespace("survival", quietly = TRUE)
#' library(survival)
#' model <- coxph(Surv(time, status) ~ age + sex, lung[c(TRUE, FALSE), ])
#' fit <- conformalize(model, lung[c(FALSE, TRUE), ])
#' ps <- predict(fit, data.frame(age = 60, sex = 1:2))
#' prediction_interval(ps, level = 0.8, side = "lower")
#' median(ps)
#' plot(ps, type = "survival")
#' @name censoring
NULL

fail_with_censoring <- function(arg) {
  fail(
    "unsupported", "`%s` cannot be used with a censored outcome.", arg,
    i = "It would take a censoring time for the outcome. Leave it out.",
    i = "`groups`, and a formula as `scale`, do work."
  )
}

check_takes_censoring <- function(settings, within, exposure) {
  given <- c(
    sampling = !is.null(settings$sampling), within = !is.null(within),
    scale = is_learner(settings$scale),
    transform = !is.null(settings$transform$fit)
  )
  given[["exposure"]] <- !is.null(exposure)
  if (any(given)) fail_with_censoring(names(which(given))[1])
}

with_time_support <- function(settings, support) {
  if (!is.null(support) && all(is.infinite(settings$support))) {
    settings$support <- support
  }
  settings
}

censored_calibration <- function() {
  new_object(list(stores = list()), c(stores = "list"), "rdps_censored")
}

#' @export
calibration_grow.rdps_censored <- function(calibration, scored, added) {
  calibration$stores <- lapply(rows_by_group(scored), function(at) {
    limits <- scored$limits[at, , drop = FALSE]
    censored_store(limits[, 1], limits[, 2], max(tame_noise(scored, at)))
  })
  calibration
}

# L comes from each score's least value, and U from its greatest.
censored_store <- function(lower, upper, slack) {
  if (all(lower == upper)) {
    return(score_store(sort(lower), slack))
  }
  size <- length(lower) + 1L
  only_right <- all(lower == upper | upper == Inf)
  crisp <- (if (only_right) kaplan_meier else turnbull)(lower, upper)
  new_store(
    "censored",
    size = size, slack = slack,
    lower = cbind(c(-Inf, sort(lower))), upper = cbind(c(sort(upper), Inf)),
    probs = seq_len(size) / size, radii = sort(pmax(-lower, upper)),
    crisp = cbind(crisp$values), chances = crisp$chances,
    partial = !all(is.finite(crisp$values)),
    digest = rlang::hash(list(sort(lower), sort(upper), crisp)),
    advice = sprintf(
      "%s of the calibration outcomes are censored, and could lie anywhere
      beyond their limits. See `?censoring`.",
      percent(signif(mean(lower < upper), 2))
    )
  )
}

# The `values` at which the estimate steps, and the `chances` that it reaches.
# If it stops short of 1, a step of no height marks the last that is known of
# it, and the rest is at infinity.
kaplan_meier <- function(lower, upper) {
  values <- sort(unique(lower))
  at <- match(lower, values)
  at_risk <- rev(cumsum(rev(tabulate(at, length(values)))))
  events <- tabulate(at[lower == upper], length(values))
  chances <- 1 - cumprod(1 - events / at_risk)
  kept <- events > 0 | values == max(values)
  open <- chances[length(chances)] < 1
  list(
    values = c(values[kept], if (open) Inf),
    chances = c(chances[kept], if (open) 1)
  )
}

# All the chance lies in the cells between a lower limit and the next upper one,
# and is put at their middles. An interval leaves out its lower limit.
turnbull <- function(lower, upper) {
  size <- length(lower)
  ends <- c(lower, upper)
  kind <- c(ifelse(lower == upper, 0, 2), rep(1, size))
  sorted <- order(ends, kind)
  is_upper <- sorted > size
  closes <- is_upper & !c(TRUE, utils::head(is_upper, -1))
  cell <- integer(2 * size)
  cell[sorted] <- cumsum(closes) + !is_upper
  from <- ends[sorted[which(closes) - 1]]
  to <- ends[sorted[closes]]
  chances <- in_core(cpp_turnbull(cell[1:size], cell[-(1:size)], length(to)))
  steps <- list(values = (from + to) / 2, chances = chances)
  last <- length(to)
  if (to[last] == Inf) {
    steps <- Map(append, steps, c(from[last], c(0, chances)[last]), last - 1)
  }
  if (from[1] == -Inf) steps <- Map(append, steps, c(to[1], chances[1]), 1)
  steps
}

#' @export
calibration_systems.rdps_censored <- function(calibration, fields, rows, group,
                                              request) {
  list(fields = fields, store = group_store(calibration, group))
}

# Only what is certain counts: a row's lower CDF is taken at its least value,
# and its upper CDF at its greatest.
#' @export
calibration_ranges.rdps_censored <- function(calibration, scored) {
  ranges <- matrix(0, row_count(scored), 2)
  for (at in rows_by_group(scored)) {
    lower <- scored$limits[at, 1]
    upper <- scored$limits[at, 2]
    slack <- max(scored$noise[at])
    ranges[at, ] <- c(
      findInterval(lower, sort(upper) + slack, left.open = TRUE),
      findInterval(upper, sort(lower) - slack)
    ) / length(at)
  }
  ranges
}
