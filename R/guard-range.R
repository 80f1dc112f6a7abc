# Rows that lie beyond those that give atoms, as later days do in a trend.

# The columns that have an order, by name, as numbers.
ordered_columns <- function(fit, rows) {
  columns <- .subset(rows$data, !names(rows$data) %in% fit$forecaster$labels)
  columns[[outcome_label(fit$blueprint)]] <- rows$outcome
  numbers <- list()
  for (name in names(columns)) {
    x <- columns[[name]]
    if (is.factor(x) || !is.numeric(unclass(x))) next
    if (is.object(x)) x <- unclass(plain_column(x))
    if (NCOL(x) == 1) {
      numbers[[name]] <- x
    } else {
      parts <- paste0(name, colnames(x) %||% seq_len(ncol(x)))
      numbers[parts] <- asplit(x, 2)
    }
  }
  numbers
}

# A matrix with the least and the greatest value of each column, which takes in
# the `earlier` ones.
with_ranges <- function(earlier, fit, rows) {
  columns <- ordered_columns(fit, rows)
  if (any(rows$missing) || anyNA(rows$outcome)) {
    columns <- lapply(columns, `[`, is_complete(rows))
  }
  vapply(names(columns), function(name) {
    ends <- if (is.null(earlier)) c(Inf, -Inf) else earlier[, name]
    x <- columns[[name]]
    c(min(x, ends[1], na.rm = TRUE), max(x, ends[2], na.rm = TRUE))
  }, c(0, 0))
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
  columns <- ordered_columns(fit, rows)
  beyond <- matrix(0, 2, length(columns))
  for (j in seq_along(columns)) {
    x <- columns[[j]][some]
    ends <- fit$ranges[, names(columns)[j]]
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
