# Guards on a table as it came, and on single values.

# R matches rows by position, and stats::lag() moves only the time stamps.
guard_time_stamps <- function(fit, rows, batch) {
  blueprint <- fit$blueprint
  # The terms need a look only once.
  terms <- if (is.null(fit$used) && !is.null(blueprint$formula)) {
    padding <- blueprint$padding
    lapply(unname(blueprint$sets), evaluate_variables, padding, "data", padding)
  }
  table <- batch$table[names(batch$table) %in% set_columns(blueprint$sets)]
  values <- c(table, Filter(Negate(stats::is.ts), unlist(terms, FALSE)))
  stamps <- lapply(values, attr, "tsp", exact = TRUE)
  timed <- which(lengths(stamps) > 0)
  # A plain vector gets its stamps from lag(), which counts them from 1.
  moved <- vapply(timed, function(j) {
    start <- if (stats::is.ts(values[[j]])) stamps[[timed[1]]][1] else 1
    abs(stamps[[j]][1] - start) * stamps[[j]][3] > getOption("ts.eps", 1e-5)
  }, NA)
  if (any(moved)) {
    caution(
      "validity",
      "The times of `%s` are out of step with those of the other values.",
      names(values)[timed[moved][1]],
      i = "Rows are matched by position, and `stats::lag()` moves no value.",
      i = "Align the series with `ts.intersect()`, or make a lagged column."
    )
  }
}

# Date-indexed data often come with the newest row first.
guard_order <- function(fit, rows, batch) {
  timed <- sampling_is_timed(fit$sampling) || isTRUE(batch$timed)
  is_date <- function(x) inherits(x, c("Date", "POSIXt"))
  dates <- if (timed) Filter(is_date, as.list(batch$table))
  is_unsorted <- function(x) is.unsorted(as.double(x), na.rm = TRUE)
  if (length(dates) > 0 && all(vapply(dates, is_unsorted, NA))) {
    caution(
      "validity", "`%s` is not in the order of `%s`.", batch$arg,
      names(dates)[1],
      i = "The rows are taken to come in order of time, so sort them."
    )
  }
}

# Only outcomes that are to give atoms have to be refused.
guard_support <- function(fit, rows, batch) {
  support <- fit$support
  if (all(is.infinite(support))) {
    return(NULL)
  }
  outside <- which(rows$outcome < support[1] | rows$outcome > support[2])
  if (length(outside) > 0) {
    refused <- !batch$role %in% c("tuning", "scored")
    signal <- if (refused) fail else caution
    signal(
      if (refused) "data" else "validity",
      "The outcome is %s in %s of `%s`, outside `support`.",
      format(rows$outcome[outside[1]]), name_rows(rows$id[outside[1]]),
      batch$arg,
      i = "Widen `support`, or correct the value."
    )
  }
}

# A row needs no ratio if it is neither predicted nor added.
guard_ratios <- function(fit, rows, batch) {
  used <- !rows$missing & (batch$role == "online" | !is.na(rows$outcome %||% 0))
  bad <- which(used & !(is.finite(rows$weight) & rows$weight >= 0))
  if (length(bad) > 0) {
    noun <- if (is_survey(fit$sampling)) "survey weight" else "density ratio"
    fail(
      "data", "The %s is %s in %s.", sub(".* ", "", noun), rows$weight[bad[1]],
      name_rows(rows$id[bad]),
      i = sprintf("A %s is finite and not negative.", noun)
    )
  }
}

# Rows that are added under a shift come from one population or the other. Those
# that come with a survey's weights are from its sample.
guard_population <- function(fit, rows, batch) {
  if (is.null(batch$target) && is_survey(fit$sampling)) {
    NULL
  } else if (is.null(batch$target)) {
    caution(
      "validity", "The rows are taken to be drawn like the fit's own.",
      i = "If they are, say so with `from = \"source\"`.",
      i = "If they are drawn like the new rows, give `from = \"target\"`.
        Otherwise they count too much, and the intervals cover too little."
    )
    new_note("source_rows")
  } else if (batch$target && any(is_complete(rows))) {
    new_note("target_rows")
  }
}

guard_idle_population <- function(fit, rows, batch) {
  if (isTRUE(batch$target) && !inherits(fit$sampling, "rdps_shift")) {
    caution(
      c("ignored", "validity"),
      "`from` has no effect, as this fit allows for no shift.",
      i = "If the rows differ, fit with `sampling = sampling_shift()`."
    )
  }
}
