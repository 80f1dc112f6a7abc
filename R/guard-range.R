# Rows that lie beyond those that give atoms, as later days do in a trend.

# The columns that have an order, by name, as numbers.
ordered_columns <- function(fit, rows) {
  columns <- .subset(rows$data, !names(rows$data) %in% fit$forecaster$labels)
  columns[[outcome_label(fit$blueprint)]] <- rows$outcome
  columns <- columns[vapply(columns, function(x) {
    !is.factor(x) && is.numeric(unclass(x))
  }, NA)]
  parts <- Map(function(x, name) {
    if (is.object(x)) x <- unclass(plain_column(x))
    if (NCOL(x) == 1) {
      return(`names<-`(list(x), name))
    }
    `names<-`(c(asplit(x, 2)), paste0(name, colnames(x) %||% seq_len(ncol(x))))
  }, columns, names(columns), USE.NAMES = FALSE)
  as.list(unlist(parts, recursive = FALSE))
}

# A matrix with the least and the greatest value of each column, which takes in
# the `earlier` ones.
with_ranges <- function(earlier, fit, rows) {
  columns <- ordered_columns(fit, rows)
  if (any(rows$missing) || anyNA(rows$outcome)) {
    columns <- lapply(columns, `[`, is_complete(rows))
  }
  ranges <- vapply(columns, function(x) {
    c(min(x, Inf, na.rm = TRUE), max(x, -Inf, na.rm = TRUE))
  }, c(0, 0))
  if (!is.null(earlier)) {
    earlier <- earlier[, names(columns), drop = FALSE]
    ranges[1, ] <- pmin(ranges[1, ], earlier[1, ])
    ranges[2, ] <- pmax(ranges[2, ], earlier[2, ])
  }
  ranges
}

# Among exchangeable rows, the `k` greatest values of a column are all those of
# new rows with a hypergeometric chance, which ties only lower. A few rows, or a
# small share, are let through however unlikely. A shift or a drift allows for
# rows that differ, and clusters count as one row each.
guard_range <- function(fit, rows, batch) {
  if (length(rows$id) < 10 || is.null(fit$ranges)) {
    return(NULL)
  }
  units <- sampling_units(fit$sampling, rows)
  if (is.null(units)) {
    return(NULL)
  }
  # A few hundred rows tell as much as all of them.
  some <- evenly_spaced(length(rows$id), 300)
  count <- function(chosen) length(unique(units[some[which(chosen)]]))
  # Outcomes that are tested as outliers are expected to lie far out.
  if (batch$role == "tested") rows$outcome <- NULL
  columns <- ordered_columns(fit, rows)
  beyond <- matrix(0, 2, length(columns))
  known <- match(names(columns), colnames(fit$ranges))
  for (j in seq_along(columns)) {
    x <- columns[[j]][some]
    ends <- fit$ranges[, known[j]]
    beyond[, j] <- c(count(x < ends[1]), count(x > ends[2]))
  }
  k <- max(beyond, 0)
  new <- if (k >= 10) count(some > 0)
  if (k < 10 || k < new / 10) {
    return(NULL)
  }
  old <- vctrs::vec_unique_count(sampling_units(fit$sampling, fit$rows))
  if (stats::dhyper(k, new, old, k) * length(beyond) > 1e-4) {
    return(NULL)
  }
  worst <- which.max(beyond)
  name <- names(columns)[col(beyond)[worst]]
  caution(
    c("range", "validity"),
    "In %s of `%s`, `%s` is %s any value that calibrates the fit.",
    percent(signif(k / new, 2)), batch$arg, name,
    c("below", "above")[row(beyond)[worst]],
    x = "So those rows are not exchangeable with the fit's, and the intervals
      may cover far less than their level.",
    i = "If they come later in time, use `predict_online()`, with `sampling =
      sampling_drift()` or `adapt = TRUE`.",
    i = "If they are another population, use `sampling = sampling_shift()`."
  )
  new_note("beyond_range", name)
}
