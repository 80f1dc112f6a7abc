#' Pick the rows that will pass a threshold
#'
#' Picks new rows whose outcome is likely to be above a threshold, or below one.
#' On average, at most the share `fdr` of the picks are wrong. That share is the
#' *false discovery rate*. It is an average over samples, and any one list of
#' picks may have more wrong ones, or fewer.
#'
#' Each row is ranked by how far its forecast is past the threshold, in units of
#' its own spread. Its p-value is the share of the calibration rows that ranked
#' as high and yet failed, with the row itself counted as one of them. The rule
#' of Benjamini and Hochberg then picks. So whether a row is picked depends on
#' the other rows of `newdata`: give them all in one call.
#'
#' @section A threshold for each row:
#' A single number must be fixed before you see the new rows. If each row has
#' its own threshold, such as an asking price, give a formula: `~ asking`. When
#' its columns are among the fit's predictors, each calibration row is held to
#' its own threshold too. A split fit keeps up to 2,000 rows for this.
#'
#' Otherwise, as with a vector, the calibration rows have no thresholds. The
#' p-value is then the share of them whose error would make the new row fail.
#' The guarantee is the same, but far fewer rows may be picked. To pick more,
#' fit the margin, as in `I(price - asking) ~ .`, and give `above = 0`.
#'
#' @section The guarantee:
#' The new rows and the calibration rows must be exchangeable. The model may be
#' wrong, and a better one only picks more rows.
#'
#' | Fit | The control is |
#' |---|---|
#' | [split_rdps()], [conformalize()], [conformal_bins()] | exact |
#' | [learner_auto()] beyond 200 rows | exact |
#' | any other full fit, [cross_rdps()], [conformal_idr()] | approximate |
#' | any fit with a [sampling] | approximate |
#'
#' A full fit ranks its own rows by forecasts that held them out, and uses no
#' `transform`. With `groups`, a row is ranked within its group. The new rows
#' may then have any mix of groups, at the price of fewer picks. The rate is for
#' all the picks together, and not for each group. A [censored][censoring]
#' calibration row counts as failing unless it is known to pass.
#'
#' @param fit A fit of one outcome, of class `rdps_fit`.
#' @inheritParams predict.rdps_fit
#' @param above,below The threshold, on the scale of the fit's outcome: a
#'   number, a numeric vector with one for each row, or a one-sided formula in
#'   the columns of `newdata`. Give one of the two. An outcome that equals its
#'   threshold fails.
#' @param fdr A number between 0 and 1, the false discovery rate to keep within.
#' @param ... For a fit to saved predictions, their other vectors, as in
#'   [predict()][predict.rdps_fit]. `print()` passes them on.
#' @param x,object The result of `select_rows()`.
#' @param n A whole number, the most picks to print.
#' @returns A data frame of class `rdps_selection`, with a row for each row of
#'   `newdata` and the columns `.row`, `.p_value` and the logical `.selected`. A
#'   row that cannot be predicted for a gap has a p-value of `NA`, and one with
#'   a new level or group has 1. Neither is picked. `plot()` returns a ggplot
#'   object.
#' @references Jin, Y. and Candès, E. J. (2023). Selection by prediction with
#'   conformal p-values. *Journal of Machine Learning Research*.
#' @seealso [flag_outliers()], for outcomes that have been seen.
#' @examples
#' set.seed(1)
#' fit <- split_rdps(stations ~ mag + depth, quakes[1:700, ])
#' new <- quakes[701:1000, ]
#' picks <- select_rows(fit, new, above = 40)
#' picks
#' mean(new$stations[picks$.selected] <= 40)
#' plot(picks)
#' @export
select_rows <- function(fit, newdata, above = NULL, below = NULL, fdr = 0.1,
                        ...) {
  fit <- check_fit(fit)
  if (is.null(above) == is.null(below)) {
    fail("argument", "Give one of `above` and `below`.")
  }
  side <- if (is.null(below)) "above" else "below"
  fdr <- check_probability(fdr, "fdr", single = TRUE)
  batch <- given_batch(fit, newdata, "new", ...)
  given <- above %||% below
  table <- if (is.data.frame(newdata)) as_frame(newdata, "") else batch$data
  threshold <- read_threshold(given, table, fit, side)
  taken <- take_tested(fit, batch, "new")
  if (anyNA(threshold)) taken$usable <- taken$usable & !is.na(threshold)
  rows <- slice_rows(taken$rows, taken$usable)
  own <- if (length(threshold) > 1) threshold[taken$usable] else threshold
  if (length(own) > 1 && all(own == own[1])) threshold <- own <- own[1]
  reference <- fit_reference(fit)
  is_fixed <- !rlang::is_formula(given) && length(threshold) == 1
  judged <- if (is_fixed) {
    warn_if_other_scale(threshold, reference$rows$outcome, fit, side)
    c(reference$rows, list(threshold = threshold))
  } else {
    with_own_thresholds(fit, reference, given, side, names(table))
  }
  reference$rows <- judged %||% reference$rows
  found <- if (row_count(rows) > 0) {
    selection_p_values(reference, rows, own, side, fit$support)
  }
  p <- for_all_rows(found$p, taken, 1)
  picks <- new_picks(
    list(.p_value = p, .selected = are_picked(p, fdr)), "rdps_selection",
    taken$fit, reference,
    fdr = fdr, side = side, against = threshold,
    forecast = for_all_rows(with_bin_means(fit, rows, found$forecast), taken),
    remarks = selection_remarks(reference$rows, is_fixed && nrow(table) == 1)
  )
  about <- attr(picks, "about")
  needed <- rows_to_pick(1, 1, fdr)
  if (about$calibration < needed && row_count(rows) > 0) {
    warn_too_few_to_pick(about, "picked", "any row", needed)
  }
  picks
}

# One number, or one for each row, in the outcome's units.
read_threshold <- function(given, data, fit, arg) {
  is_formula <- rlang::is_formula(given, lhs = FALSE)
  if (is_formula) {
    variables <- formula_variables(list(given[[2]]), given, data)
    variables <- freeze_variables(variables, data, "newdata", learns = FALSE)
    check_row_wise(variables, data)
    given <- evaluate_variables(variables, data, "newdata")[[1]]
  }
  if (!is.numeric(given) && is.null(measure_of(given)) || NCOL(given) > 1) {
    reject(arg, "a number, a number for each row, or a formula", given)
  }
  like <- outcome_measure(fit$blueprint) %||% numeric()
  values <- snapped(fit$lattice, as_outcome(c(given), arg, arg, like))
  if (length(values) == 1 && is.na(values) && !is_formula) {
    reject(arg, "a number", given)
  }
  check_finite(values, arg, arg)
  if (length(values) != 1) check_length(values, nrow(data), arg, "row")
  values
}

# A fit to log(price) needs the logarithm of the price as its threshold.
warn_if_other_scale <- function(threshold, y, fit, arg) {
  outcome <- fit$blueprint$formula[[2]]
  computed <- is.call(outcome) && !rlang::is_call(outcome, "Surv")
  if (computed && (threshold < min(y) || threshold > max(y))) {
    caution(
      "scale", "`%s` is %s, and `%s` runs from %s.", arg, big_number(threshold),
      deparse1(outcome), describe_span(signif(y, 4)),
      i = "Give the threshold on the scale of the fit's outcome."
    )
  }
}

# The reference rows, each with the `threshold` that the formula `given` gives
# it. NULL if the fit has not kept all that it reads of the new rows' `columns`.
with_own_thresholds <- function(fit, reference, given, arg, columns) {
  if (!rlang::is_formula(given)) {
    return(NULL)
  }
  rows <- reference$rows
  data <- fit$rows$data
  if (!is.null(data)) {
    data <- vec_slice(data, group_members(fit$rows, NULL))
  } else if (!is.null(fit$sample$places)) {
    data <- fit$sample$data
    rows <- slice_rows(rows, fit$sample$places)
  }
  is_constant <- function(name) {
    value <- get0(name, environment(given))
    is.atomic(value) && length(value) == 1 && !name %in% columns
  }
  others <- setdiff(all.vars(given), names(data))
  if (is.null(data) || !all(vapply(others, is_constant, NA))) {
    return(NULL)
  }
  threshold <- rep_len(read_threshold(given, data, fit, arg), nrow(data))
  slice_rows(c(rows, list(threshold = threshold)), !is.na(threshold))
}

selection_p_values <- function(reference, rows, threshold, side, support) {
  old <- reference$rows
  shape <- reference$shape(rows)
  new <- shape_summary(shape)
  sign <- if (side == "above") 1 else -1
  p <- if (is.null(old[["threshold"]])) {
    # Each row is tested as if its outcome were its threshold.
    scores <- score_range(shape, rep_len(threshold, row_count(rows)), support)
    tail_p_values(old, rows, scores, if (sign > 0) "lower" else "upper")
  } else {
    # A row that ties with the new one counts, whatever the rounding.
    promise <- function(rows, threshold, tolerance) {
      margin <- sign * (rows$forecast - threshold)
      if (tolerance > 0) {
        margin <- margin + tolerance * (abs(rows$forecast) + abs(threshold))
      }
      if (is.null(old$spread)) margin else margin / rows$spread
    }
    failed <- promise(old, old$threshold, 1e-14)
    failed[is_known_to_pass(old, sign)] <- NA
    rank_p_values(failed, promise(new, threshold, 0), old, rows)
  }
  list(p = p, forecast = new$forecast)
}

# A censored row's `outcome` is its lower limit, if that is finite.
is_known_to_pass <- function(rows, sign) {
  limits <- rows$limits
  if (sign > 0) {
    passes <- rows$outcome > rows$threshold
    if (is.null(limits)) passes else passes & limits[, 1] > -Inf
  } else {
    passes <- rows$outcome < rows$threshold
    if (is.null(limits)) passes else passes & limits[, 2] <= rows$score
  }
}

# With a `lone` new row, a number may be a threshold for all rows or its own.
selection_remarks <- function(rows, lone) {
  c(
    if (lone) {
      "The threshold must not have been set for this one row. If it was, give
      it as a formula."
    },
    if (is.null(rows[["threshold"]])) {
      "The calibration rows have no thresholds of their own, which costs picks:
      see `?select_rows`."
    },
    if (any(is_censored(rows))) {
      "A censored calibration row counts as failing unless it is known to pass."
    }
  )
}

#' @rdname select_rows
#' @export
print.rdps_selection <- function(x, n = 10, ...) {
  about <- about_picks(x, c(".row", ".p_value", ".selected"))
  if (is.null(about)) {
    print(as.data.frame(x), ...)
    return(invisible(x))
  }
  picked <- which(x$.selected)
  sentences <- c(
    sprintf(
      "Picked %s of %s as having `%s` %s.", big_number(length(picked)),
      count_of(nrow(x), "row"), about$label, describe_threshold(about)
    ),
    sprintf(
      "On average, at most %s of such picks are wrong.", percent(about$fdr)
    )
  )
  print_picks(x, about, sentences, picked[order(x$.p_value[picked])], n, ...)
}

describe_threshold <- function(about) {
  is_fixed <- length(about$against) == 1
  limit <- if (is_fixed) big_number(about$against) else "their own threshold"
  paste(about$side, limit)
}
