#' Predict
#'
#' Gives each new row a predictive system. The other types give the numbers of
#' [prediction_interval()] and [quantile()][quantile.predictive_system] without
#' storing the systems, and are faster. `level`, `side` and `confidence` are for
#' intervals, and `probs` and `bound` for quantiles. With another `type` they
#' have no effect, and a warning says so.
#'
#' Columns are matched by name. A row with `NA` gets a missing system. A row
#' with a factor level or a group that the fit has not seen gets an unbounded
#' one, with a warning. [learner_auto()] and the trees answer rows with gaps and
#' new levels too: see [tables]. There is a warning too if many rows lie beyond
#' the range of the fit's own: see [guards]. Prediction leaves the random stream
#' alone.
#'
#' @param object A fit, of class `rdps_fit`.
#' @param newdata A data frame or a matrix; a vector will do for one predictor.
#'   For a fit to saved predictions, a numeric vector of new predictions.
#' @param type A string: `"system"`, `"interval"` or `"quantile"`.
#' @inheritParams prediction_interval
#' @inheritParams quantile.predictive_system
#' @param threads A whole number. The results do not depend on it.
#' @param ... For a fit to saved predictions, `scale`, `groups`, `ratio`,
#'   `weights`, `exposure` and `within`, with an entry or a row for each new
#'   prediction. Otherwise it must be empty.
#' @returns A [predictive_system] with an element for each row, a data frame of
#'   intervals, or a matrix of quantiles.
#' @examples
#' fit <- rdps(mpg ~ wt + hp, mtcars[-(1:4), ])
#' predict(fit, mtcars[1:4, ])
#' predict(fit, mtcars[1:4, ], type = "interval", level = 0.9)
#' predict(fit, mtcars[1:4, ], type = "quantile", probs = c(0.25, 0.75))
#' @export
predict.rdps_fit <- function(object, newdata,
                             type = c("system", "interval", "quantile"),
                             level = 0.95, probs = c(0.1, 0.5, 0.9),
                             side = c("both", "lower", "upper", "symmetric"),
                             bound = c("crisp", "lower", "upper"),
                             threads = getOption("rdps.threads", 2), ...,
                             confidence = NULL) {
  fit <- current_format(object)
  request <- new_request(type, level, probs, side, bound, confidence)
  warn_if_not_requested(
    request,
    level = !missing(level), probs = !missing(probs), side = !missing(side),
    bound = !missing(bound), confidence = !is.null(confidence)
  )
  check_confident(fit, request)
  threads <- check_count(threads, "threads")
  if (!isTRUE(threads == getOption("rdps.threads", 2))) {
    before <- options(rdps.threads = threads)
    on.exit(options(before))
  }
  batch <- given_batch(fit, newdata, "new", ...)
  taken <- take_rows(fit, batch, "new")
  fit <- taken$fit
  rows <- taken$rows
  if (is.null(request)) {
    check_footprint(fit_footprint(fit, rows), row_count(rows))
  }
  result <- row_systems(fit, rows, request)
  warn_about_rows(fit, rows$id, result)
  answer_request(result$systems, request)
}

# Refuses before any work is done, and whatever the rows are.
check_confident <- function(fit, request) {
  if (!is.null(request$confidence) && request$type == "interval") {
    reason <- switch(class(fit$calibration)[1],
      `NULL` = "full", rdps_within = "within", rdps_weighted = "weighted"
    )
    refuse_confidence(reason, fit$notes)
  }
}

# How many numbers the systems of these rows would take.
fit_footprint <- function(fit, rows) {
  if (inherits(fit, "rdps_split")) {
    return(0)
  }
  if (inherits(fit, "rdps_idr")) {
    distinct <- length(unique(idr_positions(fit, rows)))
    return(2 * (length(fit$model$outcomes) + 2) * distinct)
  }
  if (is.null(rows$group)) {
    return(2 * (row_count(fit$rows) + 1) * row_count(rows))
  }
  sizes <- table(fit$rows$group)
  2 * sum(as.double(sizes[match(rows$group, names(sizes))]) + 1, na.rm = TRUE)
}
