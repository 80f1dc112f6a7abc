#' Check that a fit treats its rows alike
#'
#' Predicts each of the fit's rows from the others, and counts the misses. If
#' the method treats the rows alike, then on any data whatever at most a tenth
#' of the rows fall outside their 90% intervals, and likewise at every level and
#' in each tail. No simulation error enters, so one row too many is a failure.
#'
#' **This checks the method, and not the data.** Rows with a trend pass too, so
#' it cannot show that new rows will be covered. For that, see
#' [test_exchangeability()], and [assess()] on rows that the fit has not seen.
#'
#' With a [sampling], each row counts by its weight, scaled to a mean of 1, and
#' a cluster is left out whole. With `groups` or [`within`][within_groups], it
#' counts in each group too. For a number in `within` it counts twice, with
#' weights that grow in a straight line toward its low end and its high end.
#'
#' What was tuned is held fixed, and a split system's model too. Rows that were
#' set aside by `tuning` are not counted. A full system
#' is fitted `N` times, under the current [future::plan()].
#'
#' @param fit A fit, of class `rdps_fit`.
#' @param level A numeric vector of levels at which to count the intervals'
#'   misses.
#' @param ... Must be empty.
#' @param side A string: which intervals those are.
#' @returns A list of class `rdps_validity`, with methods for `print()` and
#'   [plot()][plot.rdps_validity]:
#'   * `valid`: `TRUE` if the count holds overall and in every group.
#'   * `groups`: a data frame with `group`, `n`, `valid` and `excess`, the most
#'     rows too many at any `alpha`. Its first row is for all the rows.
#'   * `intervals`: a data frame with `group`, `level`, `misses` and `allowed`.
#'   * `rows`: a data frame with `row`, `group`, any `weight`, and the two
#'     bounds at the row's outcome: `lower` just below it, and `upper` at it.
#'     With `within`, a matrix of that name has the rows' weights in each set.
#' @examples
#' check_validity(rdps(mpg ~ wt, mtcars, groups = ~am))
#' @export
check_validity <- function(fit, level = c(0.5, 0.8, 0.9, 0.95), ...,
                           side = c("both", "symmetric")) {
  check_no_dots(...)
  if (is_several(fit)) {
    return(lapply(outcome_fits(fit), check_validity, level, side = side))
  }
  fit <- check_fit(fit)
  level <- check_probability(level, "level")
  side <- check_choice(side, c("both", "symmetric"), "side")
  counted <- intersect(arrival_order(fit$rows), group_members(fit$rows, NULL))
  if (length(counted) < 2) fail("data", "The check needs at least two rows.")
  request <- if (side == "symmetric") {
    new_request("interval", level, side = side)
  }
  found <- leave_each_out(fit, counted, request)
  rows <- data.frame(
    row = fit$rows$id[counted], group = fit$rows$group[counted] %||% overall,
    lower = found[, 1], upper = found[, 2]
  )
  rows$weight <- fit$rows$weight[counted]
  if (!is.null(fit$rows$within)) {
    rows$within <- within_weights(fit$calibration$terms, fit$rows$within)
  }
  missed <- if (is.null(request)) tail_misses(rows, level) else found[, -(1:2)]
  sets <- validity_sets(`$<-`(rows, "missed", matrix(missed, nrow(rows))))
  excess <- unlist(lapply(sets, counting_excess), use.names = FALSE)
  intervals <- do.call(
    rbind, unname(Map(count_misses, sets, names(sets), list(level)))
  )
  too_many <- matrix(intervals$misses - intervals$allowed, length(level))
  excess <- pmax(excess, apply(too_many * (too_many > 1e-6), 2, max))
  groups <- data.frame(
    group = names(sets), n = vapply(sets, nrow, 1L, USE.NAMES = FALSE),
    valid = excess == 0, excess = excess
  )
  result <- list(
    valid = all(groups$valid), groups = groups, intervals = intervals,
    rows = rows
  )
  structure(result, class = "rdps_validity")
}

overall <- "(all)"

validity_sets <- function(rows) {
  weights <- rows$within
  rows$within <- NULL
  within <- lapply(stats::setNames(nm = colnames(weights)), function(name) {
    own <- weights[, name]
    if (!all(own %in% 0:1)) rows$weight <- own
    rows[own > 0, ]
  })
  c(
    stats::setNames(list(rows), overall),
    if (any(rows$group != overall)) split(rows, rows$group), within
  )
}

# For each of the rows `counted`: the lower CDF just below its outcome, the
# upper CDF at it, and whether each interval of a symmetric `request` misses it.
leave_each_out <- function(fit, counted, request) UseMethod("leave_each_out")

#' @export
leave_each_out.default <- function(fit, counted, request) {
  count <- length(counted)
  do.call(
    rbind, run_tasks(count, leave_one_out, "Checking", fit, counted, request)
  )
}

leave_one_out <- function(k, fit, counted, request) {
  i <- counted[k]
  others <- fit_subset(fit, seq_len(row_count(fit$rows))[-i])
  row <- slice_rows(fit$rows, i)
  for (x in Filter(is.factor, fit$rows$frame)) {
    if (!x[i] %in% c(as.character(x[-i]), NA) && inherits(fit, "rdps_full")) {
      row$unseen <- "its level"
    }
  }
  range <- pit_range(row_systems(others, row)$systems, row$outcome)
  if (is.null(request)) {
    return(range)
  }
  ends <- request_matrix(row_systems(others, row, request)$systems, request)
  ends <- matrix(ends, ncol = 2)
  c(range, row$outcome < ends[, 1] | row$outcome > ends[, 2])
}

# With the model fixed, a row's system is the other scores of its group. Its
# symmetric interval is the upper tail of their sizes.
#' @export
leave_each_out.rdps_split <- function(fit, counted, request) {
  ranges <- calibration_ranges(fit$calibration, fit$rows)
  if (is.null(request)) {
    return(ranges)
  }
  if (isTRUE(fit$forecaster$blind)) fail_no_residuals()
  sizes <- fit$rows
  sizes$score <- abs(sizes$score)
  if (!is.null(sizes$limits)) {
    ends <- list(sizes$limits[, 1], -sizes$limits[, 2])
    sizes$limits <- cbind(do.call(pmax, c(ends, 0)), -do.call(pmin, ends))
  }
  calibration <- calibration_grow(fit$calibration, sizes, row_count(sizes))
  beyond <- 1 - calibration_ranges(calibration, sizes)[, 1]
  cbind(ranges, outer(beyond, 1 - request$level + step_margin, "<="))
}

tail_misses <- function(rows, level) {
  outer(pmin(rows$upper, 1 - rows$lower), (1 - level) / 2 + step_margin, "<=")
}

# The counts change only at the rows' own values, so those are the alphas to
# try.
counting_excess <- function(rows) {
  size <- nrow(rows)
  if (!is.null(rows$weight)) {
    weights <- row_weights(rows)
    excess <- function(x) max(cumsum(weights[order(x)]) - sort(x) * size)
    most <- max(excess(rows$upper), excess(1 - rows$lower))
    return(if (most > 1e-9 * size) most else 0)
  }
  count <- function(x) {
    seq_len(size) - rank_at(sort(x), size, strict = TRUE) + 1L
  }
  max(count(rows$upper), count(1 - rows$lower), 0L)
}

# With a mean of 1, so that they count as rows.
row_weights <- function(rows) {
  weights <- rows$weight / max(rows$weight, .Machine$double.xmin)
  weights / max(mean(weights), .Machine$double.xmin)
}

count_misses <- function(rows, group, level) {
  if (is.null(rows$weight)) {
    misses <- as.integer(colSums(rows$missed))
    allowed <- rank_at(1 - level, nrow(rows), strict = TRUE) - 1L
  } else {
    misses <- colSums(rows$missed * row_weights(rows))
    allowed <- (1 - level) * nrow(rows)
  }
  data.frame(group = group, level = level, misses = misses, allowed = allowed)
}

#' @export
print.rdps_validity <- function(x, ...) {
  grouped <- nrow(x$groups) > 1
  cat(sprintf(
    "The %scounting check %s on %s.\n",
    if (is.null(x$rows$weight)) "" else "weighted ",
    if (x$valid) "holds" else "FAILS", count_of(nrow(x$rows), "row")
  ))
  print(x$intervals[x$intervals$group == overall, -1], row.names = FALSE)
  if (grouped) {
    cat("\nBy group:\n")
    groups <- x$groups[-1, ]
    print(utils::head(groups[order(groups$valid), ], 20), row.names = FALSE)
  }
  verdict <- if (x$valid) {
    "This checks that the method treats the rows alike, and says nothing
    about the data: rows with a trend pass too. New rows are covered only if
    they are exchangeable with these. To test for a trend, use
    test_exchangeability()."
  } else {
    sprintf(
      "At worst there are %s too many, so the fit does not treat the rows
      alike. For your own learner, see `random` in ?learner.",
      count_of(signif(max(x$groups$excess), 3), "row")
    )
  }
  writeLines(strwrap(verdict))
  invisible(x)
}
