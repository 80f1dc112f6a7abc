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
