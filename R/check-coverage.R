#' Find where intervals miss most
#'
#' Intervals that cover 90% of all rows can cover far fewer of some kinds of
#' row. This searches a random half of the rows for the region with the most
#' misses, and then tests that region on the other half. Since the test uses
#' fresh rows, searching many columns does not raise the chance of a false
#' alarm.
#'
#' A region is a range of one number or date, some levels of one factor, or the
#' rows where a column is missing. A second such condition is added if it
#' clearly helps. The point forecast is searched too, as `.pred`. Columns that
#' are the outcome, or a monotone function of it, are not: extreme outcomes are
#' always the ones that are missed. Leave out of `data` anything else that is
#' known only once the outcome is.
#'
#' The region is reported only if it is covered both less than the other rows
#' (by Fisher's exact test) and less than `level` (by a binomial test). The
#' p-value is the larger of the two. The tests assume independent rows that the
#' fit has not seen. Finding nothing does not show that coverage is even,
#' least of all with few rows. The halves are random, so set a seed. With
#' [censored outcomes][censoring] the misses are weighted, and the tests are
#' approximate.
#'
#' @inheritParams cdf
#' @inheritParams prediction_interval
#' @param data A data frame of the columns to search, with a row for each
#'   system.
#' @param level A number between 0 and 1, the level of the intervals.
#' @param significance A number between 0 and 1: the greatest chance of a false
#'   alarm, if every kind of row is covered equally often.
#' @param horizon `NULL`, or a number: the time at which outcomes and
#'   distributions are cut, as in [score()].
#' @param x,object The result of `check_coverage()`.
#' @returns A list of class `rdps_coverage`:
#'   * `found`: `TRUE` if `p_value` is at most `significance`.
#'   * `columns`: a character vector, the names of the region's columns.
#'   * `region`: a string that describes it.
#'   * `within`: a formula for [`within`][within_groups] that would cover it.
#'   * `p_value`, `level` and `significance`: numbers.
#'   * `coverage`: a data frame with `rows`, `n`, `coverage`, and the `low` and
#'     `high` ends of its 95% confidence interval. It describes the test half
#'     inside the region and outside it, and then all the rows.
#'   * `profile`: the same for the test half, along the first of `columns`.
#'
#'   If no region stands out in the search, `p_value` is 1 and `columns` is
#'   empty. `plot()` returns a ggplot object, of `profile`.
#' @seealso [assess()] with `by`, for groups that you choose beforehand.
#' @examples
#' set.seed(1)
#' fit <- cps(stations ~ mag, quakes[1:200, ])
#' test <- quakes[-(1:200), ]
#' found <- check_coverage(predict(fit, test), test$stations, test)
#' found
#' plot(found)
#' @export
check_coverage <- function(ps, y, data, level = 0.9, ..., side = "both",
                           significance = 0.05, horizon = NULL) {
  check_no_dots(...)
  ps <- check_system(ps)
  followed <- read_followed(y, list(ps), horizon)
  y <- followed$time %||% read_outcomes(y, ps)
  check_given(data, "data")
  data <- as_frame(data, "data")
  if (nrow(data) != length(ps)) {
    fail(
      "argument", "`data` has %s, for %s.", count_of(nrow(data), "row"),
      count_of(length(ps), "system"), i = "Give the rows that were predicted."
    )
  }
  level <- check_probability(level, "level", single = TRUE)
  significance <- check_probability(significance, "significance", single = TRUE)
  if (!is.null(followed)) followed <- with_horizon(followed, list(ps))
  request <- new_request("interval", level, side = side)
  ends <- interval_ends(ps, request, followed$horizon)
  missed <- 1 - interval_scores(ends, y, request, followed)$coverage[, 1]
  known <- which(!is.na(ps) & !is.na(y))
  if (length(known) < 40) {
    fail("data", "The search needs 40 rows with a system and an outcome.")
  }
  data <- searched_columns(data, ps, y, system_fields(ps)$forecast)
  halves <- split(known[sample.int(length(known))], seq_along(known) %% 2)
  searched <- missed[halves[[1]]] / miss_weight(missed[known])
  parts <- worst_region(vec_slice(data, halves[[1]]), searched)

  tested <- missed[halves[[2]]]
  data <- vec_slice(data, halves[[2]])
  inside <- in_region(parts, data)
  sets <- list(inside = tested[inside], outside = tested[!inside])
  p_value <- if (length(parts) > 0) region_p_value(sets, level) else 1
  columns <- unique(vapply(parts, `[[`, "", "column"))
  result <- list(
    found = p_value <= significance, columns = columns,
    region = paste(vapply(parts, `[[`, "", "words"), collapse = " and "),
    within = region_formula(parts), p_value = p_value, level = level,
    significance = significance,
    coverage = coverage_table(c(sets, all = list(missed[known]))),
    profile = if (length(parts) > 0) {
      coverage_profile(data[[columns[1]]], parts[[1]]$cuts, tested, inside)
    }
  )
  structure(result, class = "rdps_coverage")
}

# The columns of `data` that a region can use, and the forecast.
searched_columns <- function(data, ps, y, forecast) {
  outcomes <- lapply(used_stores(ps), function(store) all.vars(store$outcome))
  columns <- lapply(data[!names(data) %in% unlist(outcomes)], plain_column)
  ordered <- order(y, na.last = NA)
  is_searchable <- function(x) {
    if (!is.atomic(x) || !is.null(dim(x)) || is.complex(x) || is.raw(x)) {
      return(FALSE)
    }
    # Sorted by the outcome, a monotone function of it never turns back.
    x <- x[ordered][!is.na(x[ordered])]
    steps <- diff(as.double(unclass(if (is_categorical(x)) match(x, x) else x)))
    !any(steps != 0, na.rm = TRUE) || all(c(-1, 1) %in% sign(steps))
  }
  columns <- Filter(is_searchable, columns[nzchar(names(columns))])
  columns$.pred <- forecast
  new_frame(columns, length(y))
}

# A miss is 1 or, with censoring, its weight. So many rows tell as much as one
# does without weights.
miss_weight <- function(missed) {
  max(sum(missed^2) / sum(missed), 1, na.rm = TRUE)
}

# The `misses` and the `sizes` of unweighted sets that would tell as much.
effective_counts <- function(sets) {
  least <- miss_weight(unlist(sets))
  units <- pmax(vapply(sets, miss_weight, 1), least)
  sizes <- unname(ceiling(lengths(sets) / units))
  misses <- unname(round(vapply(sets, sum, 1) / units))
  list(misses = pmin(misses, sizes), sizes = sizes)
}

region_p_value <- function(sets, level) {
  counts <- effective_counts(sets)
  misses <- counts$misses
  sizes <- counts$sizes
  max(
    stats::pbinom(misses[1] - 1, sizes[1], 1 - level, lower.tail = FALSE),
    stats::phyper(
      misses[1] - 1, sizes[1], sizes[2], sum(misses), lower.tail = FALSE
    )
  )
}

# A row for each of `sets`, which say whether each of some rows was missed. The
# interval is Clopper and Pearson's.
coverage_table <- function(sets) {
  counts <- effective_counts(sets)
  size <- counts$sizes
  misses <- counts$misses
  data.frame(
    rows = names(sets), n = unname(lengths(sets)),
    coverage = pmax(1 - unname(vapply(sets, mean, 1)), 0),
    low = stats::qbeta(0.025, size - misses, misses + 1),
    high = stats::qbeta(0.975, size - misses + 1, misses)
  )
}

# Coverage in about ten slices of `x`, which part at the region's own `cuts`.
coverage_profile <- function(x, cuts, missed, inside) {
  slices <- column_slices(x, 8, cuts)
  labels <- slices$labels
  # Of very many levels, those with the most rows are shown.
  sizes <- tabulate(slices$code, length(labels)) +
    1e9 * (seq_along(labels) %in% slices$code[inside])
  shown <- slices$code %in% utils::head(order(-sizes), 20)
  keys <- new_frame(list(code = slices$code, inside = inside), length(x))
  groups <- vctrs::vec_split(missed[shown], vec_slice(keys, shown))
  groups <- vec_slice(groups, order(groups$key$code))
  sets <- stats::setNames(groups$val, labels[groups$key$code])
  cbind(coverage_table(sets), inside = groups$key$inside)
}

#' @export
print.rdps_coverage <- function(x, ...) {
  table <- x$coverage
  share <- sprintf(
    "%s of %s", percent(signif(table$coverage, 3)),
    vapply(table$n, count_of, "", "row")
  )
  p <- paste0(
    "p", if (x$p_value < 0.001) " < " else " = ",
    max(signif(x$p_value, 2), 0.001)
  )
  text <- c(
    sprintf("The %s intervals cover %s.", percent(x$level), share[3]),
    if (table$high[3] < x$level) {
      "That is below the level. See vignette(\"troubleshooting\")."
    },
    if (x$found) {
      sprintf(
        "They miss most where %s. On the half that was kept for the test, they
        cover %s there, and %s elsewhere (%s).", x$region, share[1], share[2], p
      )
    } else if (length(x$columns) > 0) {
      sprintf(
        "No region is clearly covered less than the rest. The search chose the
        rows where %s, and the other half did not confirm it (%s).", x$region, p
      )
    } else {
      "No region is clearly covered less than the rest."
    }
  )
  writeLines(strwrap(text))
  if (x$found) {
    writeLines(c(
      "To cover those rows, give split_rdps() or conformalize() the argument",
      paste("  within =", deparse1(x$within))
    ))
  }
  invisible(x)
}
