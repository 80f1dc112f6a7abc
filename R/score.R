#' Proper scores
#'
#' Scores each system against its outcome. Lower is better.
#'
#' | `rule` | Scores | With |
#' |---|---|---|
#' | `"crps"` | the crisp distribution | |
#' | `"interval"` | the interval of [prediction_interval()] | `level` |
#' | `"quantile"` | a crisp quantile, by the pinball loss | `prob` |
#' | `"brier"` | the crisp probability of `y <= threshold` | `threshold` |
#'
#' Given anything but a system, `score()` passes its arguments to
#' `scoringutils::score()`, so the two packages can be attached in either order.
#'
#' @inheritParams cdf
#' @param rule A string, from the table.
#' @param level,prob A number between 0 and 1.
#' @param threshold A number, or a numeric vector with one for each system.
#' @returns A numeric vector, with a score for each system.
#' @examples
#' ps <- predict(rdps(mpg ~ wt, mtcars[-(1:4), ]), mtcars[1:4, ])
#' score(ps, mtcars$mpg[1:4])
#' score(ps, mtcars$mpg[1:4], "interval", level = 0.8)
#' @export
score <- function(ps, ...) {
  if (missing(ps)) {
    return(other_generic("scoringutils", "score", NULL)(...))
  }
  if (!is_system(ps)) {
    return(other_generic("scoringutils", "score", ps)(ps, ...))
  }
  UseMethod("score")
}

#' @rdname score
#' @export
score.predictive_system <- function(ps, y, rule = c("crps", "interval", "quantile", "brier"),
                                    level = 0.95, prob = 0.5, threshold = NULL, ...) {
  check_no_dots(...)
  ps <- check_system(ps)
  y <- check_outcomes(y, ps)
  rule <- check_choice(rule, names(scoring_rules), "rule")
  scoring_rules[[rule]](
    ps, y,
    level = check_probability(level, "level", single = TRUE),
    prob = check_probability(prob, "prob", single = TRUE),
    threshold = threshold
  )
}

scoring_rules <- list(
  crps = function(ps, y, ...) {
    values <- map_parts(ps, function(part, at) part_crps(part, y[at]))[, 1]
    warn_if_not_crisp(values, ps, !is.na(y))
  },
  interval = function(ps, y, level, ...) {
    interval_score(prediction_interval(ps, level), y)
  },
  quantile = function(ps, y, prob, ...) {
    error <- as.vector(quantile(ps, prob)) - y
    error * ((error > 0) - prob)
  },
  brier = function(ps, y, threshold, ...) {
    threshold <- check_parallel(threshold, length(ps), "threshold")
    probs <- map_parts(ps, function(part, at) part_cdf(part, threshold[at], "crisp"))[, 1]
    (warn_if_not_crisp(probs, ps, !is.na(threshold)) - (y <= threshold))^2
  }
)

# An interval that starts at infinity is empty: it has no width, and always misses.
interval_width <- function(intervals) {
  lower <- intervals$.pred_lower
  ifelse(lower == intervals$.pred_upper, 0, intervals$.pred_upper - lower)
}

interval_score <- function(intervals, y) {
  miss <- pmax(intervals$.pred_lower - y, y - intervals$.pred_upper, 0)
  interval_width(intervals) + 2 * miss / (1 - intervals$.level)
}

#' Assess systems against outcomes
#'
#' Averages over the rows, by level, for one method or several. Rows where the
#' outcome or any method's system is missing are left out for all methods.
#'
#' @param ps A [predictive_system], or a named list of them for the same rows.
#' @inheritParams cdf
#' @inheritParams prediction_interval
#' @returns A data frame of class `rdps_assessment`, with a row for each method
#'   and level. Its columns are `method`, `level`, `n`, `coverage`, `width`,
#'   `interval_score`, `crps` and `thickness`. [plot()][plot.rdps_assessment]
#'   draws it.
#' @examples
#' train <- faithful[1:100, ]
#' test <- faithful[-(1:100), ]
#' systems <- list(
#'   linear = predict(rdps(eruptions ~ waiting, train), test),
#'   spline = predict(rdps(eruptions ~ waiting, train, learner_spline()), test)
#' )
#' assess(systems, test$eruptions, level = c(0.5, 0.9))
#' @export
assess <- function(ps, y, level = c(0.5, 0.8, 0.9, 0.95)) {
  systems <- if (rlang::is_bare_list(ps)) ps else list(system = ps)
  if (!rlang::is_dictionaryish(systems) || length(systems) == 0) {
    reject("ps", "a system, or a list of them with distinct names", ps)
  }
  systems <- lapply(systems, check_system)
  level <- check_probability(level, "level")
  for (each in systems) y <- check_outcomes(y, each)
  keep <- !Reduce(`|`, lapply(systems, is.na), is.na(y))
  y <- y[keep]

  rows <- lapply(names(systems), function(method) {
    ps <- systems[[method]][keep]
    intervals <- prediction_interval(ps, level)
    outcomes <- y[intervals$.row]
    by_level <- function(x) rowMeans(matrix(x, length(level)))
    data.frame(
      method = method, level = level, n = length(y),
      coverage = by_level(intervals$.pred_lower <= outcomes & outcomes <= intervals$.pred_upper),
      width = by_level(interval_width(intervals)),
      interval_score = by_level(interval_score(intervals, outcomes)),
      crps = mean(score(ps, y)),
      thickness = mean(thickness(ps))
    )
  })
  structure(do.call(rbind, rows), class = c("rdps_assessment", "data.frame"))
}
