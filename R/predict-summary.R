#' Summarise a fit
#'
#' Prints all that `print()` does, and then what the fit's own rows show: the
#' errors of forecasts that had not seen them, the usual width of an interval,
#' the highest level at which one is finite, and the predictors that move the
#' forecasts most. If censoring leaves the intervals open, it gives their usual
#' lower limit in place of their width. To measure a fit on new rows, use
#' [assess()] and [predictor_importance()].
#'
#' @param object A fit, of class `rdps_fit`.
#' @param x The result of `summary()`.
#' @param ... Not used.
#' @returns The data frame of [glance()][augment.rdps_fit], with the class
#'   `rdps_summary`.
#' @examples
#' summary(cps(mpg ~ wt + hp + qsec, mtcars))
#' @export
summary.rdps_fit <- function(object, ...) {
  table <- glance(object, ...)
  structure(table, fit = object, class = c("rdps_summary", class(table)))
}

#' @rdname summary.rdps_fit
#' @export
print.rdps_summary <- function(x, ...) {
  fit <- attr(x, "fit", exact = TRUE)
  if (is.null(fit) || !identical(dim(x), dim(glance(fit)))) {
    print(as.data.frame(x), ...)
    return(invisible(x))
  }
  for (one in each_fit(fit)) {
    print(one)
    print_details("", own_row_details(one))
    if (is_several(fit)) cat("\n")
  }
  invisible(x)
}

own_row_details <- function(fit) {
  reference <- reference_if_any(fit)
  leading <- leading_predictors(fit, reference)
  c(
    Errors = if (!isTRUE(fit$forecaster$blind)) describe_errors(reference$rows),
    describe_widths(fit),
    Levels = describe_highest_level(fit),
    Predictors = if (length(leading) > 1 && !is.null(reference)) {
      paste0(enumerate(leading, 6), ", from the one that matters most")
    }
  )
}

short_numbers <- function(x) vapply(signif(x, 3), big_number, "")

describe_errors <- function(rows) {
  if (is.null(rows) || any(is_censored(rows))) {
    return(NULL)
  }
  errors <- rows$outcome - rows$forecast
  marks <- short_numbers(c(mean(abs(errors)), quantile(errors, c(0.1, 0.9))))
  sprintf(
    "%s on average, on rows held out; 80%% lie from %s to %s",
    marks[1], marks[2], marks[3]
  )
}

# A black box would be refitted for each row, so it is not asked.
describe_widths <- function(fit) {
  data <- kept_rows(fit)$data
  if (is.null(fit$blueprint$formula) || is.null(data) || is_refitted(fit)) {
    return(NULL)
  }
  level <- c(0.5, 0.8, 0.9, 0.95)
  # Rows that tuned the fit look easier than new ones.
  at <- group_members(fit$rows, NULL)
  if (!is.null(fit[["sample"]])) at <- seq_len(nrow(data))
  data <- vec_slice(data, at[evenly_spaced(length(at), 40)])
  typical <- function(x) {
    marks <- short_numbers(apply(matrix(x, 4), 1, median, na.rm = TRUE))
    paste(toString(paste(marks, "at", percent(level))), "for a typical row")
  }
  ends <- made_up(predict(fit, data, "interval", level))
  # Censored outcomes leave most intervals with no upper end.
  if (any(is_censored(fit$rows)) && mean(ends$.pred_upper %in% Inf) > 0.5) {
    ends <- made_up(predict(fit, data, "interval", level, side = "lower"))
    return(c(Outlasts = typical(ends$.pred_lower)))
  }
  c(Widths = typical(ends$.pred_upper - ends$.pred_lower))
}

is_refitted <- function(fit) inherits(fit, "rdps_full") && needs_refits(fit)

describe_highest_level <- function(fit) {
  if (!is.null(fit$sampling) || any(is_censored(fit$rows))) {
    return(NULL)
  }
  members <- group_members(fit$rows, NULL)
  groups <- fit$rows$group[members]
  size <- if (is.null(groups)) length(members) else min(table(groups))
  level <- floor(1e4 * (size - 1) / (size + 1)) / 1e4
  sprintf(
    "the rows%s allow two-sided intervals up to %s",
    if (is.null(groups)) "" else " of the smallest group", percent(level)
  )
}
