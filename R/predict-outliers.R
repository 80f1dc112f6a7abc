#' Flag the outcomes that do not fit
#'
#' Tests the outcome of each new row against what the fit expects of it, and
#' flags those that are too far out. On average, at most the share `fdr` of the
#' flags are false alarms: rows that are in fact like the calibration rows.
#'
#' A row's p-value is the share of the calibration rows, and of the row itself,
#' whose error is as extreme as its own. With `side = "both"` it is twice the
#' lesser of the two sides' shares. The rule of Benjamini and Hochberg then
#' flags, so give all the rows in one call. An outcome outside the fit's
#' `support` has a p-value of 0.
#'
#' Fit to other rows than those that you test, and if you can, to rows that you
#' trust. Outliers among the calibration rows hide those of `newdata`. An
#' unusual predictor is noticed only if it makes the outcome unexpected.
#'
#' @section How many rows it takes:
#' No p-value is below `1 / (n + 1)` with `n` calibration rows, or twice that
#' with `side = "both"`. So outliers are flagged only if there are enough of
#' them, or enough calibration rows. One outlier among 100 new rows needs 1,999
#' calibration rows at an `fdr` of 0.1, and ten need 199. `side = "symmetric"`
#' needs half as many, and suits errors that are not skewed. If a row lies far
#' out and cannot be flagged for this reason, a warning says how many rows it
#' takes. `.surprise` ranks the rows either way.
#'
#' @inheritSection select_rows The guarantee
#' @inheritParams select_rows
#' @param newdata A data frame with the predictors and the outcome. For a fit to
#'   saved predictions, a numeric vector of new predictions.
#' @param side A string. `"upper"` flags outcomes that are too high, `"lower"`
#'   those that are too low, and `"both"` either kind. `"symmetric"` flags
#'   either kind by the absolute error.
#' @param ... For a fit to saved predictions, the outcomes `y` and any other
#'   vectors, as in [update()][update.rdps_fit]. `print()` passes them on.
#' @param x,object The result of `flag_outliers()`.
#' @param n A whole number, the most flagged rows to print.
#' @returns A data frame of class `rdps_outliers`, with a row for each row of
#'   `newdata` and the columns `.row`, `.p_value`, the logical `.flagged`, and
#'   `.surprise`. That is the distance of the row's error from the usual one,
#'   toward the side that is tested, in about standard deviations. A row with a
#'   gap has a p-value of `NA`, and one with a new level or group has 1. Neither
#'   is flagged. `plot()` returns a ggplot object.
#' @references Bates, S., Candès, E., Lei, L., Romano, Y. and Sesia, M. (2023).
#'   Testing for outliers with conformal p-values. *The Annals of Statistics*.
#' @seealso [select_rows()], for outcomes that are still unknown.
#' @examples
#' set.seed(1)
#' fit <- split_rdps(log(stations) ~ mag + depth, quakes[1:900, ])
#' new <- quakes[901:1000, ]
#' new$stations[1:6] <- new$stations[1:6] * 10
#' flags <- flag_outliers(fit, new)
#' flags
#' plot(flags)
#' @export
flag_outliers <- function(fit, newdata, fdr = 0.1,
                          side = c("both", "lower", "upper", "symmetric"),
                          ...) {
  fit <- check_fit(fit)
  fdr <- check_probability(fdr, "fdr", single = TRUE)
  side <- check_side(side)
  if (side == "symmetric" && isTRUE(fit$forecaster$blind)) fail_no_residuals()
  taken <- take_tested(fit, given_batch(fit, newdata, "tested", ...), "tested")
  y <- taken$rows$outcome
  impossible <- outside_support(y, fit$support, side)
  # A shape may not reach so far.
  unscored <- outside_support(y, fit$support, "both")
  taken$usable[unscored] <- FALSE
  rows <- slice_rows(taken$rows, taken$usable)
  reference <- fit_reference(fit)
  found <- if (row_count(rows) > 0) {
    outlier_p_values(reference, rows, side, fit$support)
  }
  p <- for_all_rows(found$p, taken, 1)
  surprise <- for_all_rows(found$surprise, taken)
  p[unscored] <- 1
  p[impossible] <- 0
  surprise[impossible] <- Inf
  flags <- new_picks(
    list(.p_value = p, .flagged = are_picked(p, fdr), .surprise = surprise),
    "rdps_outliers", taken$fit, reference,
    fdr = fdr, side = side, against = y,
    forecast = for_all_rows(with_bin_means(fit, rows, found$forecast), taken),
    remarks = if (any(is_censored(reference$rows))) {
      "A censored calibration row counts as extreme unless it is known not to
      be."
    }
  )
  if (row_count(rows) > 0) warn_if_unflaggable(flags, found$far)
  flags
}

outside_support <- function(y, support, side) {
  if (side == "upper") support[1] <- -Inf
  if (side == "lower") support[2] <- Inf
  if (any(is.finite(support))) which(y < support[1] | y > support[2])
}

# The `p` and the `surprise` of each row, its `forecast`, and how many rows are
# `far` beyond all the reference rows.
outlier_p_values <- function(reference, rows, side, support) {
  old <- reference$rows
  shape <- reference$shape(rows)
  scores <- score_range(shape, rows$outcome, support)
  if (!is.null(rows$limits)) {
    limits <- score_rows(rows, shape)$limits
    censored <- is_censored(rows)
    scores$least[censored] <- limits[censored, 1]
    scores$greatest[censored] <- limits[censored, 2]
  }
  p <- tail_p_values(old, rows, scores, side)
  sizes <- over_groups(old, rows, function(i, j) {
    own <- own_part(old$score, i)
    size <- surprise_measure(own, side)
    surprise <- size(own_part(scores$least, j), own_part(scores$greatest, j))
    # A fresh row is often the most extreme by chance, but seldom by this much.
    far <- surprise > 1.5 * max(size(range(own), range(own)))
    new_frame(list(surprise = surprise, far = far), length(far))
  })
  list(
    p = p, surprise = sizes$surprise, far = sum(sizes$far),
    forecast = shape_summary(shape)$forecast
  )
}

# A function of the least and the greatest value that some scores can have. It
# measures from the median of `scores`, and each side has its own unit: the
# standard deviation of a normal distribution with the same last decile.
surprise_measure <- function(scores, side) {
  scores <- scores[evenly_spaced(length(scores), 2e4)]
  if (side == "symmetric") scores <- c(scores, -scores)
  marks <- quantile(scores, c(0.1, 0.5, 0.9), names = FALSE)
  units <- diff(marks) / stats::qnorm(0.9)
  usual <- c(mean(abs(scores - marks[2])), 1)
  units[units == 0] <- usual[usual > 0][1]
  function(least, greatest) {
    above <- if (side != "lower") (least - marks[2]) / units[2]
    below <- if (side != "upper") (marks[2] - greatest) / units[1]
    switch(side, upper = above, lower = below, pmax(above, below, 0))
  }
}

flag_tails <- function(about) if (about$side == "both") 2 else 1

warn_if_unflaggable <- function(flags, far) {
  about <- attr(flags, "about")
  tails <- flag_tails(about)
  if (any(flags$.flagged)) {
    return(invisible())
  }
  tested <- sum(!is.na(flags$.p_value))
  count <- if (far > 0) far else tested
  needed <- rows_to_pick(count, tested, about$fdr, tails)
  if (needed > about$calibration) {
    rows <- if (far > 0) paste("the", count_of(far, "row"), "far out")
    warn_too_few_to_pick(about, "flagged", rows %||% "any row", needed)
  }
}

#' @rdname flag_outliers
#' @export
print.rdps_outliers <- function(x, n = 10, ...) {
  about <- about_picks(x, c(".row", ".p_value", ".flagged", ".surprise"))
  if (is.null(about)) {
    print(as.data.frame(x), ...)
    return(invisible(x))
  }
  flagged <- which(x$.flagged)
  tested <- max(sum(!is.na(x$.p_value)), 1)
  needed <- rows_to_pick(1, tested, about$fdr, flag_tails(about))
  sentences <- c(
    sprintf(
      "Flagged %s of %s as having `%s` %s.", big_number(length(flagged)),
      count_of(nrow(x), "row"), about$label, flag_words[[about$side]]
    ),
    sprintf(
      "On average, at most %s of such flags are false alarms.",
      percent(about$fdr)
    ),
    if (length(flagged) == 0 && needed > about$calibration) {
      sprintf(
        "To flag a lone outlier among them would take %s, and there are %s.",
        count_of(needed, "calibration row"), big_number(about$calibration)
      )
    }
  )
  flagged <- flagged[order(-x$.surprise[flagged])]
  print_picks(x, about, sentences, flagged, n, ...)
}

flag_words <- c(
  both = "too high or too low", symmetric = "too high or too low",
  upper = "too high", lower = "too low"
)
