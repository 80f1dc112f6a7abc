#' Which predictors matter
#'
#' Shuffles each predictor in turn among the rows of `data`, and measures how
#' much worse the distributions become, by their mean [CRPS][score]. So a
#' predictor that moves only the spread counts too.
#'
#' Give rows that the fit has not seen. On its own rows, a flexible fit seems to
#' need predictors that it has only memorised. The result describes the fit, and
#' not what causes the outcome. Predictors that are nearly copies of each other
#' share their importance, or exaggerate it.
#'
#' The shuffles are fixed, and leave the random stream alone. With few rows,
#' each predictor is shuffled several times. The standard error measures the
#' luck of the rows of `data`, and not that of the training rows. A row whose
#' CRPS is not finite is left out.
#'
#' @param fit A fit, of class `rdps_fit`. A fit to saved predictions has no
#'   predictors.
#' @param data A data frame with the predictors and the outcome.
#' @param ... Must be empty.
#' @param rows A whole number, the most rows of `data` to use. They are evenly
#'   spaced. The time grows with this, and with the number of predictors.
#' @inheritParams score
#' @param x,object The result of `predictor_importance()`.
#' @param n A whole number, the most predictors to draw.
#' @returns A data frame of class `rdps_importance`, with a row for each
#'   predictor, the most important first. It has the `predictor`'s name; its
#'   `importance`, the rise in CRPS in the outcome's units; and the `std_error`
#'   of that. Several outcomes add `.outcome`. `plot()` returns a ggplot object.
#' @seealso [predictor_effect()] shows how a predictor matters.
#' @examples
#' fit <- cps(stations ~ ., quakes[1:500, ])
#' found <- predictor_importance(fit, quakes[501:700, ])
#' found
#' plot(found)
#' @export
predictor_importance <- function(fit, data, ..., rows = 500, horizon = NULL) {
  check_no_dots(...)
  data <- explained_rows(fit, data)
  data <- vec_slice(data, evenly_spaced(nrow(data), check_count(rows, "rows")))
  table <- for_each_outcome(fit, function(fit) {
    shuffled_losses(fit, data, horizon)
  })
  structure(table, class = c("rdps_importance", "data.frame"))
}

explained_rows <- function(fit, data) {
  one <- if (is_several(fit)) outcome_fits(fit)[[1]] else check_fit(fit)
  if (length(fit_predictors(one)) == 0) {
    fail(
      "unsupported", "This fit has no predictors.",
      i = "For saved predictions, give `conformalize()` the model itself."
    )
  }
  check_given(data, "data")
  data <- as_frame(data, "data")
  select_columns(data, fit_predictors(one), "data")
  if (nrow(data) == 0) fail("data", "`data` has no rows.")
  data
}

for_each_outcome <- function(fit, f) {
  tables <- warn_once(lapply(each_fit(fit), f))
  if (is_several(fit)) bind_outcomes(tables) else tables[[1]]
}

# The outcomes of `rows`, as the fit's formula has them.
outcomes_in <- function(fit, rows) {
  adopt_settings(fit[["settings"]])
  table <- with_derived_outcome(fit$forecaster, as_frame(rows, "data"))
  outcome <- fit$blueprint$sets$outcome
  table <- select_columns(without_missing_codes(table), outcome$columns, "data")
  evaluate_variables(outcome, table, "data")[[1]]
}

shuffled_losses <- function(fit, data, horizon) {
  y <- outcomes_in(fit, data)
  ps <- predict(fit, data)
  followed <- read_followed(y, list(ps), horizon)
  if (!is.null(followed)) followed <- with_horizon(followed, list(ps))
  y <- if (is.null(followed)) read_outcomes(y, ps)
  crps <- function(ps) {
    if (is.null(y)) followed_crps(ps, followed) else scoring_rules$crps(ps, y)
  }
  own <- crps(ps)
  if (sum(is.finite(own)) < 2) {
    fail("data", "Fewer than two rows of `data` have a finite CRPS.")
  }
  size <- nrow(data)
  times <- if (is_refitted(fit)) 1 else min(ceiling(200 / size), 10)
  orders <- with_seed(1L, replicate(times, sample.int(size), simplify = FALSE))
  columns <- fit_predictors(fit)
  bar <- cli::cli_progress_bar("Shuffling", total = length(columns))
  found <- vapply(columns, USE.NAMES = FALSE, function(column) {
    on.exit(cli::cli_progress_update(id = bar))
    losses <- vapply(orders, function(others) {
      made_up(crps(predict(fit, with_each_shuffled(data, column, others))))
    }, own)
    finite_mean(rowMeans(losses, na.rm = TRUE) - own, list())
  }, c(0, 0))
  table <- data.frame(
    predictor = columns, importance = found[1, ], std_error = found[2, ]
  )
  vec_slice(table, order(-table$importance))
}
