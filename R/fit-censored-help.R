#' Censored outcomes
#'
#' [conformalize()], and [split_rdps()] with [learner_survreg()] or
#' [learner_boost()], take an outcome made by `survival::Surv()`. It may be
#' censored on the right, on the left (as by a detection limit), or in an
#' interval. The systems are for the true outcome.
#'
#' @section What to assume:
#' | `censoring` | Assumes that it is | Guarantee |
#' |---|---|---|
#' | `"any"` | anything | exact, but the band is thick |
#' | `"independent"` | unrelated to the outcome | approximate |
#' | `~ age + site` | unrelated to it, given these terms | approximate |
#'
#' With `"any"`, the default, a censored outcome could be anywhere between its
#' limits, and the band allows for every such case. If a third of the rows are
#' right censored, the band is at least a third thick, and intervals have no
#' finite upper end. A lower limit, from `side = "lower"`, is then the useful
#' one, but it may be far too low.
#'
#' The other two are for right censoring. Each event then counts for one over
#' its chance of being uncensored so long, and so stands for the rows that were
#' lost before it. That chance is Kaplan and Meier's estimate or, with a
#' formula, that of a Cox model. With `groups`, each group has its own. Rows
#' that outlast the last event could still have theirs at any later time.
#'
#' Name in the formula whatever goes with both the censoring and the outcome,
#' such as the year of entry. Every kind of row must have a fair chance of being
#' followed as long as you ask about. A gap in those terms counts as their mean,
#' and new rows need not have them.
#'
#' @section The crisp distribution:
#' This is the Kaplan-Meier estimate from the calibration scores, with any
#' weights, or Turnbull's if some are left or interval censored. It has no
#' guarantee. Even with `"any"`, it **assumes that the censoring tells nothing
#' about a row's score**: that those who drop out would have done as the others
#' did. It also assumes that the scores have about the same distribution in
#' every row.
#'
#' It is known only up to the end of the follow-up, and up to the greatest score
#' if that is censored. Quantiles and chances beyond are `NA`, and so are the
#' mean, the density and draws. For a mean up to some time, use [expectation()]
#' with `function(t) pmin(t, 365)`. A finite upper `support` lifts the first
#' limit, so that the model's own shape is trusted, and puts what is left at its
#' edge. The same goes for the least score.
#'
#' @section Scores and checks:
#' [score()], [assess()], [pit()], [check_coverage()] and [cross_validate()]
#' take outcomes that are censored on the right. They assume that the censoring
#' of those rows is independent or, if the fit has a formula as `censoring`,
#' that it follows the fit's Cox model.
#'
#' Both the times and the distributions are cut at a `horizon`. By default it is
#' the time that a tenth of the rows reach, and no later than the end of the
#' fit's follow-up. There is a warning if fewer than ten rows reach it. Compare
#' scores only at the same horizon.
#'
#' Rows that are followed to their event or to the horizon are weighted as
#' above, so **only the mean of the scores has a meaning**. The Brier score is
#' that of Graf et al. (1999), and the CRPS is its integral up to the horizon.
#' A distribution is taken to have no further event between the last time that
#' it is known and the horizon. When the rows times the calibration rows exceed
#' 20 million, the integral merges neighbouring steps, into no fewer than 250.
#'
#' The PIT of a censored row is drawn from above that of its last time, by the
#' Kaplan-Meier estimate from all the rows' PITs. A censored fit is judged there
#' by its crisp distribution. The PIT needs no horizon.
#'
#' @section What is calibrated:
#' | Forecasts from | A row's score is |
#' |---|---|
#' | `survreg()` for the logarithm of time | the time over its forecast |
#' | `learner_boost()`, if no outcome is negative | the same |
#' | any other `survreg()` | the time less its forecast |
#' | `coxph()`, or ranger's survival forest | its cumulative hazard then |
#' | saved forecasts, or your own `predict` | the time less its forecast |
#'
#' With `strata()`, each stratum of `survreg()` is scored in its own scale.
#' xgboost's `survival:aft` is a model for the logarithm of time too.
#'
#' A status is 0 or 1, or else 1 or 2, with the greater for an event. The first
#' rows, or the model's, fix which. For other codes, write `status == 2` or the
#' like.
#'
#' The forecast of a Cox model or a forest is its median time, or `NA` if that
#' is beyond the follow-up. If you give a `scale`, the score is always the time
#' less its forecast, divided by that scale. For saved forecasts of times, give
#' the forecasts themselves as `scale`.
#'
#' With those two, or a model for the logarithm of time, `support` is
#' `c(0, Inf)` unless you give another.
#'
#' @section Not for censored outcomes:
#' Full and cross-conformal systems, `sampling`, `within`, `adapt`, and a
#' learned scale or transform are refused. So are counting processes and
#' multi-state outcomes.
#'
#' @references Graf, E., Schmoor, C., Sauerbrei, W. and Schumacher, M. (1999).
#'   Assessment and comparison of prognostic classification schemes for survival
#'   data. *Statistics in Medicine*.
#'
#' @examplesIf requireNamespace("survival", quietly = TRUE)
#' library(survival)
#' model <- coxph(Surv(time, status) ~ age + sex, lung[c(TRUE, FALSE), ])
#' fit <- conformalize(model, lung[c(FALSE, TRUE), ], censoring = "independent")
#' ps <- predict(fit, data.frame(age = 60, sex = 1:2))
#' prediction_interval(ps, level = 0.8, side = "lower")
#' median(ps)
#' plot(ps, type = "survival")
#' @name censoring
NULL
