#' Proper scores
#'
#' Scores each system against its outcome. Lower is better.
#'
#' | `rule` | Scores | With |
#' |---|---|---|
#' | `"crps"` | the crisp distribution | |
#' | `"interval"` | the interval of [prediction_interval()] | `level`, `side` |
#' | `"quantile"` | a crisp quantile, by the pinball loss | `prob` |
#' | `"brier"` | the crisp probability of `y <= threshold` | `threshold` |
#'
#' The CRPS, or continuous ranked probability score, is to a distribution what
#' the absolute error is to a point forecast. The interval score is the width
#' plus `2 / (1 - level)` times any distance by which the outcome is missed. A
#' one-sided interval is scored by the pinball loss of its limit, divided by
#' `1 - level`. All three have the outcome's units.
#'
#' `y` may be [censored][censoring] on the right. The scores are then weighted,
#' and only their mean has a meaning.
#'
#' Given anything but a system, `score()` passes its arguments to
#' `scoringutils::score()`, so the two packages can be attached in either order.
#'
#' @inheritParams cdf
#' @inheritParams prediction_interval
#' @param rule A string, from the table.
#' @param level,prob A number between 0 and 1.
#' @param threshold A number, or a numeric vector with one for each system.
#' @param horizon `NULL`, or a number: the time at which both the outcomes and
#'   the distributions are cut. If some outcomes are [censored][censoring],
#'   `NULL` takes one from their follow-up, and says so.
#' @returns A numeric vector, with a score for each system. For
#'   [several outcomes][several_outcomes], a matrix with a column for each.
#' @examples
#' ps <- predict(rdps(mpg ~ wt, mtcars[-(1:4), ]), mtcars[1:4, ])
#' score(ps, mtcars$mpg[1:4])
#' score(ps, mtcars$mpg[1:4], "interval", level = 0.8)
#' @export
score <- function(ps, ...) {
  if (missing(ps)) {
    return(passed_on("scoringutils", "score", NULL)(...))
  }
  if (is_systems(ps)) {
    return(score_outcomes(ps, score, ...))
  }
  if (!is_system(ps)) {
    return(passed_on("scoringutils", "score", ps)(ps, ...))
  }
  UseMethod("score")
}

#' @rdname score
#' @export
score.predictive_system <- function(
  ps, y, rule = c("crps", "interval", "quantile", "brier"), level = 0.95,
  prob = 0.5, threshold = NULL, ..., side = "both", confidence = NULL,
  horizon = NULL
) {
  check_no_dots(...)
  ps <- check_system(ps)
  followed <- read_followed(y, list(ps), horizon)
  y <- if (is.null(followed)) read_outcomes(y, ps)
  rule <- check_choice(rule, names(scoring_rules), "rule")
  given <- c(
    level = !missing(level), side = !missing(side), prob = !missing(prob),
    confidence = !is.null(confidence), threshold = !is.null(threshold)
  )
  warn_if_ignored(given, rule_arguments, "rule", rule)
  if (!is.null(followed) && rule != "brier") {
    followed <- with_horizon(followed, list(ps))
  }
  rules <- if (is.null(followed)) scoring_rules else followed_rules
  rules[[rule]](
    ps, y %||% followed,
    level = check_probability(level, "level", single = TRUE),
    prob = check_probability(prob, "prob", single = TRUE),
    threshold = threshold, side = check_side(side), confidence = confidence
  )
}

rule_arguments <- c(
  level = "interval", side = "interval", confidence = "interval",
  prob = "quantile", threshold = "brier"
)

scoring_rules <- list(
  crps = function(ps, y, ...) {
    values <- map_bundles(
      ps, function(bundle, at) bundle_crps(bundle, y[at])
    )[, 1]
    warn_if_not_crisp(values, ps, !is.na(y))
  },
  interval = function(ps, y, level, side, confidence, ...) {
    intervals <- prediction_interval(ps, level, side, confidence = confidence)
    interval_score(intervals, y, side)
  },
  quantile = function(ps, y, prob, ...) {
    error <- as.vector(quantile(ps, prob)) - y
    error * ((error > 0) - prob)
  },
  brier = function(ps, y, threshold, ...) {
    threshold <- read_thresholds(threshold, ps)
    probs <- paired_cdf(ps, threshold, "crisp")
    (warn_if_not_crisp(probs, ps, !is.na(threshold)) - (y <= threshold))^2
  }
)

# The same, for outcomes from read_followed().
followed_rules <- list(
  crps = function(ps, y, ...) followed_crps(ps, y),
  interval = function(ps, y, level, side, confidence, ...) {
    request <-
      new_request("interval", level, side = side, confidence = confidence)
    ends <- interval_ends(ps, request, y$horizon)
    interval_scores(ends, y$time, request, y)$interval_score[, 1]
  },
  quantile = function(ps, y, prob, ...) followed_pinball(ps, y, prob),
  brier = function(ps, y, threshold, ...) {
    threshold <- read_thresholds(threshold, ps)
    latest <- max(threshold, -Inf, na.rm = TRUE)
    if (latest > (y$horizon %||% Inf)) {
      fail("argument", "`threshold` lies beyond `horizon`.")
    }
    warn_about_horizon(y, latest, min(follow_up_ends(ps), Inf, na.rm = TRUE))
    followed_brier(ps, y, threshold)
  }
)

read_thresholds <- function(threshold, ps) {
  threshold <- outcome_values(threshold, ps, "threshold")
  check_length(threshold, length(ps), "threshold", "system")
}

# The `lower` and `upper` ends, in matrices with a column for each level.
interval_ends <- function(ps, request, horizon = NULL) {
  values <- request_matrix(ps, request)
  if (!is.null(horizon)) values <- pmin(values, horizon)
  warn_if_infinite(values, ps, request)
  levels <- seq_along(request$level)
  list(
    lower = values[, levels, drop = FALSE],
    upper = values[, -levels, drop = FALSE]
  )
}

# Matrices with a row for each system, and a column for each level. Intervals
# alone have no CRPS and no thickness. If the outcomes were `followed`, the
# misses are weighted.
interval_scores <- function(ends, y, request, followed = NULL) {
  horizon <- followed$horizon %||% Inf
  intervals <- lapply(
    list(.pred_lower = ends$lower, .pred_upper = ends$upper), clamp,
    c(-Inf, horizon)
  )
  intervals$.level <- request$level[col(ends$lower)]
  y <- clamp(y, c(-Inf, horizon))
  none <- cbind(rep(NA_real_, length(y)))
  scores <- list(
    coverage = is_covered(intervals, y), width = interval_width(intervals),
    interval_score = interval_score(intervals, y, request$side),
    crps = none, thickness = none
  )
  if (!is.null(followed)) {
    weights <- cut_outcomes(followed)$weights
    scores$coverage <- 1 - (!scores$coverage) * weights
    # A width is known in every row, and needs no weight.
    known <- if (request$side %in% c("lower", "upper")) 0 else scores$width
    rest <- scores$interval_score - known
    rest[is.infinite(known) & !is.na(y)] <- 0
    scores$interval_score <- known + weighted_values(rest, weights)
  }
  scores
}

# An interval that starts at infinity is empty: it has no width, and always
# misses.
interval_width <- function(intervals) {
  lower <- intervals$.pred_lower
  ifelse(lower == intervals$.pred_upper, 0, intervals$.pred_upper - lower)
}

is_covered <- function(intervals, y) {
  intervals$.pred_lower <= y & y <= intervals$.pred_upper
}

interval_score <- function(intervals, y, side = "both") {
  alpha <- 1 - intervals$.level
  below <- intervals$.pred_lower - y
  above <- y - intervals$.pred_upper
  if (side %in% c("lower", "upper")) {
    beyond <- if (side == "lower") below else above
    return(abs(beyond) * ifelse(beyond > 0, 1 / alpha - 1, 1))
  }
  interval_width(intervals) + 2 * pmax(below, above, 0) / alpha
}

#' @rdname cdf
#' @export
pit <- function(ps, y, horizon = NULL) {
  if (is_systems(ps)) {
    return(score_outcomes(ps, pit, y, horizon))
  }
  ps <- check_system(ps)
  draw_pit(ps, read_followed(y, list(ps), horizon) %||% read_outcomes(y, ps))
}

# `y` is from read_outcomes() or read_followed().
draw_pit <- function(ps, y) {
  if (is.list(y)) {
    return(followed_pit(ps, y))
  }
  range <- pit_range(ps, y)
  range[, 1] + stats::runif(length(ps)) * (range[, 2] - range[, 1])
}

# A matrix with `f(ps, y, ...)` for each of several outcomes.
score_outcomes <- function(ps, f, y, ...) {
  check_given(y, "y")
  columns <- system_columns(ps)
  y <- outcome_columns(y, names(columns), "y")
  warn_once(do.call(cbind, Map(function(x, own) f(x, own, ...), columns, y)))
}
