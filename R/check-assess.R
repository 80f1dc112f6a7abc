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
  check_given(y, "y")
  observed <- lapply(systems, function(each) read_outcomes(y, each))
  if (length(unique(lengths(observed))) > 1) {
    reject("ps", "systems for the same rows", ps)
  }
  keep <- !Reduce(`|`, lapply(systems, is.na), is.na(observed[[1]]))

  rows <- lapply(names(systems), function(method) {
    ps <- systems[[method]][keep]
    y <- observed[[method]][keep]
    intervals <- prediction_interval(ps, level)
    outcomes <- y[intervals$.row]
    by_level <- function(x) rowMeans(matrix(x, length(level)))
    data.frame(
      method = method, level = level, n = length(y),
      coverage = by_level(is_covered(intervals, outcomes)),
      width = by_level(interval_width(intervals)),
      interval_score = by_level(interval_score(intervals, outcomes)),
      crps = mean(scoring_rules$crps(ps, y)),
      thickness = mean(thickness(ps))
    )
  })
  structure(do.call(rbind, rows), class = c("rdps_assessment", "data.frame"))
}
