# Signs that the outcome has got into what should be known before it.

# `errors` are what a forecast, or a fit with rows to spare, leaves of `y`.
warn_if_perfect <- function(errors, y, what) {
  perfect <- length(y) >= 8 && diff(range(y)) > 0 &&
    diff(range(errors)) <= 1e-10 * diff(range(y))
  if (perfect) {
    caution(
      "validity", "The fit is perfect: the outcome follows exactly from %s.",
      what,
      i = "If the outcome has leaked into a predictor, the intervals are far too
        narrow for rows whose outcome is not yet known."
    )
  }
  perfect
}

# Looks for the outcome among the predictors, whatever the learner: by name, and
# as an exact linear function of them.
guard_leak <- function(fit, rows, batch) {
  x <- rows$x %||% rows$table$numbers %||%
    data.matrix(Filter(is.numeric, rows$frame))
  if (anyNA(x)) x <- x[, colSums(is.na(x)) == 0, drop = FALSE]
  size <- row_count(rows)
  # A few dozen rows more than columns tell as much as all of them.
  tried <- round(seq(1, size, length.out = min(size, ncol(x) + 50)))
  is_linear_in <- function(at) {
    design <- qr(cbind(1, sweep_columns(x[at, , drop = FALSE], x[1, ])))
    if (design$rank + 5 <= sum(!duplicated(x[at, , drop = FALSE]))) {
      qr.resid(design, rows$y[at] - rows$y[1])
    }
  }
  errors <- if (ncol(x) %in% 1:200) or_null(is_linear_in(tried))
  near <- !is.null(errors) &&
    diff(range(errors)) < 1e-6 * diff(range(rows$y[tried]))
  if (near && warn_if_perfect(is_linear_in(TRUE), rows$y, "the predictors")) {
    return(NULL)
  }
  own <- fit$blueprint$sets$outcome$columns
  if (length(own) > 0 && length(unknown_columns(fit$blueprint)) == 0) {
    caution(
      "validity", "The predictors use the outcome's own %s.", ticked(own),
      i = "A new row has no outcome yet, so remove it from the predictors."
    )
  }
}

# A model that was fitted to the rows has its own warning.
guard_perfect <- function(fit, rows, batch) {
  if (!is.null(rows$forecast) && !isTRUE(fit$forecaster$blind) &&
        !has_note(fit$notes, "reused")) {
    rows$outcome <- per_exposure(rows$outcome, rows)
    rows <- some_usable(rows[c("missing", "unseen", "outcome", "forecast")])
    warn_if_perfect(rows$outcome - rows$forecast, rows$outcome, "the forecast")
  }
  NULL
}

# The outcome's columns, less those that the predictors say are known ahead.
unknown_columns <- function(blueprint) {
  own <- blueprint$sets$outcome$columns
  # A recipe's outcome is named for the column that it transforms.
  own <- sub(" after the recipe$", "", own)
  setdiff(own, set_columns(blueprint$sets[c("predictors", "offsets")]))
}

# What sets a row's scale, group or weight must not need its outcome. With an
# outcome such as `I(cases / people)`, there is no telling which part that is.
guard_peeking <- function(fit, rows, batch) {
  sets <- c(fit$blueprint$sets, fit$blueprint$late$sets)
  unknown <- setdiff(unknown_columns(fit$blueprint), fit$forecaster$columns)
  if (isTRUE(fit$forecaster$vectors)) sets$within <- NULL
  known <- c(
    "scale", "groups", "within", "ratio", "clusters", "exposure", "censoring"
  )
  sets <- sets[names(sets) %in% known]
  read <- intersect(unknown, set_columns(sets))
  if (length(read) == 0) {
    return(NULL)
  }
  # The time and the status in Surv() each give away part of the outcome.
  outcome <- fit$blueprint$sets$outcome$expressions[[1]]
  parts <- if (rlang::is_call(outcome, "Surv")) as.list(outcome)[-1]
  needs <- lapply(parts, function(part) intersect(all.vars(part), unknown))
  needs <- Filter(length, c(list(unknown), needs))
  if (!any(vapply(needs, function(columns) all(columns %in% read), NA))) {
    return(new_note("known_ahead", ticked(read)))
  }
  culprits <- names(Filter(function(set) any(read %in% set$columns), sets))
  if (isTRUE(fit$forecaster$blind)) culprits <- sub("groups", "bins", culprits)
  fail(
    "argument", "%s must not use the outcome, %s.",
    in_words(paste0("`", culprits, "`")), ticked(read),
    i = "A new row has no outcome yet. A test on old rows would see the answer,
      and look far better than it is.",
    i = "Use only columns that are known when the forecast is made."
  )
}
