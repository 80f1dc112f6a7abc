#' Assess systems against outcomes
#'
#' Coverage, width and scores, averaged over the rows, for one method or
#' several. So that the methods are compared on the same rows, a row is left out
#' for all of them if its outcome or any method's system is missing. A method
#' that has no system at all is left out instead.
#'
#' @section Columns:
#' | Column | Holds |
#' |---|---|
#' | `method`, `level` | what the row is about |
#' | `n` | the number of rows that were scored |
#' | `coverage` | the share of them whose interval holds the outcome |
#' | `width`, `interval_score`, `crps` | means; lower is better: see [score()] |
#' | `thickness` | the mean [thickness()] |
#' | `n_missing` | rows with no outcome, or no system from this method |
#' | `n_unbounded` | scored rows whose interval is infinite |
#' | `*_finite` | the three means, over the rows where each is finite |
#' | `*_se` | standard errors of the coverage, and of those finite means |
#' | `*_diff` | how far each of the two scores is above the best method's |
#' | `*_diff_se` | the standard error of that difference |
#' | `horizon` | with [censoring], the time at which all was cut |
#'
#' One unbounded row makes `width` and `interval_score` infinite, and `crps`
#' `NA`. The `*_finite` columns then describe the other rows. Read them beside
#' `n_unbounded`, since a method can look good by giving up on the hard rows.
#'
#' Differences are taken row by row, on the rows where every method's score is
#' finite. That is far more precise than comparing two means. A difference of
#' less than two standard errors may well be chance.
#'
#' The standard errors take the rows to be independent, apart from those that
#' [cross_validate()] knows to be in one cluster. They measure the luck of these
#' test rows, and not that of the training rows.
#'
#' @param ps A [predictive_system]; a data frame of them for
#'   [several outcomes][several_outcomes]; a named list of either, for the same
#'   rows; or the result of [cross_validate()] or [backtest()], which needs no
#'   `y`. A data frame of intervals, as from [predict_online()] with
#'   `adapt = TRUE`, can stand for a system. It has no CRPS, and `level` is then
#'   its own by default.
#' @inheritParams cdf
#' @inheritParams prediction_interval
#' @param horizon `NULL`, or a number: the time at which outcomes and
#'   distributions are cut, as in [score()].
#' @param by `NULL`, or the groups to assess one by one: a vector with an entry
#'   for each row, or a data frame of such vectors. For the result of
#'   [cross_validate()] or [backtest()], it may be a formula in its columns,
#'   such as `~ .fold` or `~ .step`. The column `.row` of the first finds the
#'   rows of your table: `data$region[ps$.row]`.
#' @param weights `NULL`, or a numeric vector with a weight for each row, such
#'   as a survey's. Every mean is then weighted, and so describes the population
#'   that the rows were drawn from. A row of weight 0 is left out.
#' @returns A data frame of class `rdps_assessment`, with a row for each group,
#'   method and level. A vector `by` adds the column `group`, and a data frame
#'   adds its own columns. Several outcomes add `.outcome`.
#'   `plot()` returns a ggplot object.
#' @seealso [check_coverage()] looks for the groups that are covered least.
#' @examples
#' train <- faithful[1:100, ]
#' test <- faithful[-(1:100), ]
#' systems <- list(
#'   linear = predict(rdps(eruptions ~ waiting, train), test),
#'   spline = predict(rdps(eruptions ~ waiting, train, learner_spline()), test)
#' )
#' assess(systems, test$eruptions, level = c(0.5, 0.9))
#' plot(assess(systems, test$eruptions, 0.9, by = test$waiting > 70))
#' @export
assess <- function(ps, y, level = c(0.5, 0.8, 0.9, 0.95), ..., by = NULL,
                   side = "both", confidence = NULL, weights = NULL,
                   horizon = NULL) {
  check_no_dots(...)
  is_held_out <- inherits(ps, c("rdps_cross_validation", "rdps_backtest"))
  held_out <- if (is_held_out) as.list(ps)
  if (is_held_out) {
    ps <- Filter(function(x) is_system(x) || is_systems(x), held_out)
    if (identical(names(ps), ".system")) names(ps) <- "system"
    if (missing(y) && ".outcome" %in% names(held_out)) y <- held_out$.outcome
  }
  systems <- if (rlang::is_bare_list(ps)) ps else list(system = ps)
  if (!rlang::is_dictionaryish(systems) || length(systems) == 0) {
    reject("ps", "a system, or a list of them with distinct names", ps)
  }
  check_given(y, "y")
  tables <- Filter(is_intervals, systems)
  if (missing(level) && length(tables) > 0) level <- unique(tables[[1]]$.level)
  request <- new_request(
    "interval", level, side = side, confidence = confidence
  )
  design <- list(
    by = held_out_values(by, held_out, "by"),
    weights = held_out_values(weights, held_out, "weights"),
    horizon = horizon,
    units = held_out[[".cluster"]] %||% held_out[[".row"]] %||%
      held_out[[".origin"]]
  )
  one <- function(systems, y) assess_outcome(systems, y, request, design)
  result <- if (all(vapply(systems, is_systems, NA))) {
    y <- outcome_columns(y, names(system_columns(systems[[1]])), "y")
    bind_outcomes(warn_once(Map(y, names(y), f = function(own, name) {
      one(lapply(systems, `[[`, name), own)
    })))
  } else {
    one(systems, y)
  }
  structure(result, class = c("rdps_assessment", "data.frame"))
}

held_out_values <- function(x, held_out, arg) {
  if (!rlang::is_formula(x, lhs = FALSE)) {
    return(x)
  }
  advice <- if (is.null(held_out)) {
    "Systems have no columns. Give the values, as in `%s = newdata$%s`."
  } else {
    "A formula sees the columns of `ps`, such as `.fold`. For a column of
    your table, write `%s = data$%s[ps$.row]`."
  }
  example <- c(by = "region", weights = "weight")[[arg]]
  formula_values(x, held_out, arg, sprintf(advice, arg, example))
}

# On a scale where sums cannot overflow. Rows that are not `kept` need none.
assessed_weights <- function(weights, kept) {
  if (is.data.frame(weights) && ncol(weights) == 1) weights <- weights[[1]]
  weights <- check_parallel(weights, length(kept), "weights", "row")
  bad <- which(kept & !(is.finite(weights) & weights >= 0))
  if (length(bad) > 0) {
    fail(
      "argument", "`weights` is %s in %s.", weights[bad[1]], name_rows(bad),
      i = "A weight is finite and not negative."
    )
  }
  if (any(kept) && !any(weights[kept] > 0)) {
    fail("argument", "Every row has a weight of 0.")
  }
  replace(weights / max(weights[kept], 1e-300), !kept, 0)
}

# `design` has `by`, any `weights` and `horizon`, and any `units` whose rows are
# not independent.
assess_outcome <- function(systems, y, request, design) {
  systems <- lapply(systems, function(x) {
    if (is_intervals(x)) intervals_by_row(x, request) else check_system(x)
  })
  vectors <- lapply(systems, function(x) {
    if (is_system(x)) x else blank_systems(nrow(x))
  })
  followed <- read_followed(y, vectors, design$horizon)
  observed <- lapply(vectors, function(ps) {
    followed$time %||% read_outcomes(y, ps)
  })
  if (length(unique(vapply(vectors, length, 1L))) > 1) {
    reject("ps", "systems for the same rows", systems)
  }
  if (!is.null(followed)) followed <- with_horizon(followed, vectors)
  groups <- assessed_groups(design$by, length(observed[[1]]))
  missing <- Map(systems, observed, f = function(ps, y) {
    is.na(y) | if (is_system(ps)) is.na(ps) else row_any(is.na(ps$lower))
  })
  keep <- rep(TRUE, length(missing[[1]]))
  for (gaps in Filter(Negate(all), missing)) keep <- keep & !gaps
  if (!is.null(design$weights)) {
    design$weights <- assessed_weights(design$weights, keep)
    keep <- design$weights > 0
  }
  scores <- Map(systems, observed, missing, f = function(ps, y, gaps) {
    if (!is_system(ps)) {
      y[!keep | gaps] <- NA
      return(interval_scores(ps, y, request, followed))
    }
    ps <- only_rows(ps, keep & !gaps)
    ends <- interval_ends(ps, request, followed$horizon)
    scores <- interval_scores(ends, y, request, followed)
    scores$crps[] <- if (is.null(followed)) {
      scoring_rules$crps(ps, y)
    } else {
      followed_crps(ps, followed)
    }
    scores$thickness[] <- thickness(ps)
    scores
  })
  tables <- lapply(groups$loc, function(at) {
    table <- do.call(rbind, lapply(seq_along(request$level), function(j) {
      level_summary(scores, at[keep[at]], j, design)
    }))
    method <- rep(seq_along(systems), length(request$level))
    table$n_missing <- vapply(missing, function(x) sum(x[at]), 1L)[method]
    level <- rep(request$level, each = length(systems))
    table <- cbind(method = names(systems)[method], level, table)
    table[order(method), c(assessment_columns$main, assessment_columns$extra)]
  })
  keys <- vctrs::vec_rep_each(groups$key, vapply(tables, nrow, 1L))
  table <- vctrs::vec_cbind(keys, `rownames<-`(do.call(rbind, tables), NULL))
  # Weighted misses can add up to more than the rows of a small group.
  table$coverage <- pmax(table$coverage, 0)
  if (!is.null(followed)) {
    names(table)[names(table) == "horizon"] <- "by_horizon"
    table$horizon <- followed$horizon
  }
  table
}

assessment_columns <- list(
  main = c(
    "method", "level", "n", "coverage", "width", "interval_score", "crps",
    "thickness"
  ),
  extra = c(
    "n_missing", "n_unbounded", "width_finite", "interval_score_finite",
    "crps_finite", "coverage_se", "width_se", "interval_score_se", "crps_se",
    "interval_score_diff", "interval_score_diff_se", "crps_diff", "crps_diff_se"
  )
)

# The groups, with names that no column of the result has.
assessed_groups <- function(by, size) {
  groups <- value_groups(by, size)
  taken <- names(groups$key) %in% unlist(assessment_columns)
  names(groups$key)[taken] <- paste0("by_", names(groups$key)[taken])
  groups
}

is_intervals <- function(x) {
  is.data.frame(x) &&
    all(c(".row", ".level", ".pred_lower", ".pred_upper") %in% names(x))
}

blank_systems <- function(size) {
  new_system(complete_fields(list(), size), list())
}

# As interval_ends(), from a table of intervals.
intervals_by_row <- function(intervals, request) {
  rows <- unique(intervals$.row)
  ends <- lapply(request$level, function(level) {
    at <- which(abs(intervals$.level - level) < 1e-12)
    # A level may have been asked for twice.
    at <- at[!vctrs::vec_duplicate_id(intervals[at, ]) < seq_along(at)]
    at <- if (length(at) == length(rows)) at[match(rows, intervals$.row[at])]
    if (length(at) != length(rows) || anyNA(at)) {
      fail(
        "argument", "`ps` must have one interval at level %s for each row.",
        level,
        i = "Give `level` as it was asked for, and one outcome at a time."
      )
    }
    at
  })
  end <- function(x) matrix(x[unlist(ends)], length(rows), length(ends))
  columns <- lapply(intervals[c(".pred_lower", ".pred_upper")], end)
  new_frame(stats::setNames(columns, c("lower", "upper")), length(rows))
}

#' @export
print.rdps_assessment <- function(x, ...) {
  table <- as.data.frame(x)
  extra <- assessment_columns$extra
  if (!all(unlist(assessment_columns) %in% names(x))) {
    return(invisible(structure(print(table, ...), class = class(x))))
  }
  is_cut <- names(x)[ncol(x)] == "horizon"
  print(table[setdiff(names(x), c(extra, if (is_cut) "horizon"))], ...)
  if (is_cut) {
    horizons <- toString(big_number(unique(x$horizon)))
    cat("Times and distributions are cut at ", horizons, ".\n", sep = "")
  }
  keys <- names(x)[seq_len(match("level", names(x)))]
  block <- function(title, columns, rows = TRUE) {
    cat("\n", title, "\n", sep = "")
    print(table[rows, c(keys, columns)], ...)
  }
  if (any(x$n_unbounded > 0 | is.na(x$crps) & !is.na(x$thickness))) {
    block("Rows with no finite score, and the means of the others:", extra[1:5])
  } else if (any(x$n_missing > 0)) {
    block("Rows with no system or no outcome:", extra[1], x$n_missing > 0)
  }
  if (length(unique(x$method)) > 1) {
    block("Above the best method, with standard errors:", extra[10:13])
  }
  cat("\nas.data.frame() shows every column, with standard errors.\n")
  invisible(x)
}
