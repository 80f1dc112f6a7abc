# Outcomes that are known only to lie between two limits.

# A matrix with the least and the greatest value that each outcome can have.
outcome_limits <- function(y, name) {
  type <- if (inherits(y, "Surv")) attr(y, "type") else "multi-state"
  if (!type %in% c("right", "left", "interval")) {
    fail(
      c("unsupported", "data"), "The outcome `%s` is a %s process.", name,
      if (type == "counting") "counting" else "multi-state",
      i = "rdps needs one row for each subject, and one time to one event that
        is right, left or interval censored."
    )
  }
  y <- unclass(y)
  # Surv() codes 0 for right censored, 1 for seen, 2 for left and 3 for between.
  status <- y[, ncol(y)]
  if (type == "left") status <- 2 - status
  limits <- cbind(
    ifelse(status == 2, -Inf, y[, 1]),
    ifelse(status == 0, Inf, ifelse(status == 3, y[, 2], y[, 1]))
  )
  limits[row_any(is.na(limits)), ] <- NA
  unname(limits)
}

# One finite limit stands for each outcome wherever a number is needed.
finite_limit <- function(limits) {
  ifelse(is.finite(limits[, 1]), limits[, 1], limits[, 2])
}

# The `outcome` of some rows and, if `layout` takes censoring, their `limits`.
read_limits <- function(layout, y, name, arg, like = NULL) {
  if (!isTRUE(layout$censored)) {
    return(list(outcome = as_outcome(y, name, arg, like)))
  }
  limits <- if (is_survival(y)) {
    outcome_limits(y, name)
  } else {
    matrix(as_outcome(y, name, arg, like), NROW(y), 2)
  }
  list(outcome = finite_limit(limits), limits = limits)
}

# Limits of times, for a model of their logarithm. An event at 0 is taken to
# have come no later than the first positive time.
without_zero_times <- function(limits) {
  first <- min(limits[limits > 0], Inf)
  limits[limits[, 2] == 0, 2] <- if (is.finite(first)) first else 1
  pmax(limits, 0)
}

is_censored <- function(rows) {
  if (is.null(rows$limits)) FALSE else rows$limits[, 1] < rows$limits[, 2]
}

# The outcomes that were seen, with NA for those that are censored.
seen_outcomes <- function(rows) {
  if (is.null(rows$limits)) {
    return(rows$outcome)
  }
  replace(rows$outcome, which(is_censored(rows)), NA)
}

# The times, for a function that needs every one to have been seen.
uncensored <- function(y) {
  limits <- outcome_limits(y, "y")
  censored <- which(limits[, 1] < limits[, 2])
  if (length(censored) > 0) {
    fail(
      c("unsupported", "data"), "`y` is censored in %s.", name_rows(censored),
      x = "A censoring time is not an outcome, and using only the events would
        favour forecasts that are too early.",
      i = "`score()`, `assess()`, `pit()` and `check_coverage()` take outcomes
        that are censored on the right only."
    )
  }
  limits[, 1]
}

is_right_censored <- function(limits) {
  all(limits[, 1] == limits[, 2] | limits[, 2] == Inf, na.rm = TRUE)
}

# Surv() reads a status of 1 as censored if some row has a 2, and as an event if
# none has. So the coding of the first rows, `data`, is fixed for all later
# ones.
with_fixed_status <- function(expr, data, env) {
  if (max(status_codes(expr, data, env), 0) != 2) {
    return(expr)
  }
  named <- survival_call(expr)
  place <- status_place(named)
  named[[place]] <- call("-", named[[place]], 1)
  named
}

survival_call <- function(expr) {
  if (is.call(expr) && rlang::is_call(expr, "Surv")) {
    or_null(match.call(function(time, time2, event, ...) NULL, expr))
  }
}

status_place <- function(named) if (is.null(named$event)) "time2" else "event"

# The distinct values of the status in a call to Surv(), if it is a number that
# says whether the time is censored.
status_codes <- function(expr, data, env) {
  named <- survival_call(expr)
  if (is.null(named)) {
    return(NULL)
  }
  type <- c(or_null(eval(named$type, env)), "")[1]
  status <- or_null(eval(named[[status_place(named)]], data, env))
  if (is.numeric(status) && !grepl("^[im]", type)) {
    sort(unique(as.double(unclass(status))))
  }
}

# Surv() makes any other code a gap, which would drop just those rows.
check_status <- function(expr, label, data, env, arg) {
  codes <- status_codes(expr, data, env)
  if (all(codes %in% 0:1)) {
    return(invisible())
  }
  # The label has the status as the user wrote it.
  written <- survival_call(str2lang(label))
  status <- deparse1(written[[status_place(written)]])
  fixed <- !identical(written, survival_call(expr))
  codes <- codes + fixed
  fail(
    "data", "The status `%s` is %s in `%s`.", status, enumerate(codes), arg,
    x = if (all(codes %in% 0:1) || all(codes %in% 1:2)) {
      sprintf("In the fit's first rows, an event is %d.", 1 + fixed)
    } else {
      "`Surv()` takes 0 and 1, or 1 and 2, and would drop the other rows."
    },
    i = sprintf(
      "Say which code is the event, as in `%s == %s`.", status,
      if (fixed) 2 else max(codes)
    )
  )
}
