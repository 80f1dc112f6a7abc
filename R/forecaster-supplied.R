# Forecasts that the user made and supplies. They and all that goes with them
# come as vectors, which are put in a table and read like any other.

supplied_fields <- c(prototype = "number?") # empty, with the forecasts' units

# The vector that stands for each set of a blueprint.
supplied_sets <- c(
  outcome = "y", scale = "scale", groups = "groups", ratio = "ratio",
  clusters = "clusters", exposure = "exposure"
)

# `given` names the vectors that come with the predictions.
supplied_blueprint <- function(given, quantiles, like) {
  carried <- c(".pred", if (!is.null(quantiles)) ".quantiles")
  sets <- as.list(supplied_sets[supplied_sets %in% given])
  vector_blueprint(c(sets, list(carried = carried)), like)
}

prediction_column <- function(predictions) {
  (if (is.data.frame(predictions)) predictions[[".pred"]]) %||% predictions
}

# The table of `predictions` and of the other vectors that `fit` needs for them.
supplied_table <- function(fit, predictions, arg, labelled, y = NULL,
                           scale = NULL, groups = NULL, ..., ratio = NULL,
                           clusters = NULL, within = NULL, exposure = NULL,
                           weights = NULL) {
  check_no_dots(...)
  if (is_survey(fit$sampling)) {
    ratio <- weights %||% ratio %||% NA_real_
  } else if (!is.null(weights)) {
    fail_weights("`weights` was given.")
  }
  within <- supplied_within(fit$blueprint$late, predictions, within)
  given <- mget(supplied_sets)
  absent <- vapply(given, is.null, NA)
  sets <- names(supplied_sets)
  wanted <- sets %in% names(fit$blueprint$sets) &
    (labelled | !sets %in% labelled_sets)
  for (j in which(wanted == absent)) {
    fail_vector(if (wanted[j]) "needs" else "does not use", supplied_sets[j])
  }
  given <- given[wanted]
  size <- NROW(predictions)
  if (labelled && NROW(y) != size) reject("y", "as long as the predictions", y)
  for (name in names(given)[names(given) != "y"]) {
    if (!is.atomic(given[[name]])) reject(name, "a vector", given[[name]])
    given[[name]] <- check_length(given[[name]], size, name, "prediction")
  }
  quantiles <- fit$forecaster$quantiles
  if (!is.null(quantiles)) {
    given$.quantiles <-
      sorted_quantiles(predictions, quantiles, size, ticked(arg), "data")
    predictions <- row_medians(given$.quantiles, quantiles)
  }
  predictions <- prediction_column(predictions)
  if (is.matrix(predictions) && ncol(predictions) > 1) {
    fail(
      "argument", "`%s` has %d columns, for one outcome.", arg,
      ncol(predictions),
      i = "For an ensemble's members, calibrate with `quantiles = \"draws\"`.",
      i = "For quantiles, give their probabilities as `quantiles`."
    )
  }
  if (!is.null(fit$forecaster$prototype)) {
    predictions <- as_outcome(predictions, arg, arg, fit$forecaster$prototype)
  }
  given$.pred <- check_parallel(predictions, size, arg, "prediction")
  if (stats::is.ts(predictions)) given$.pred <- predictions
  given$.within <- within
  new_frame(given, size)
}

# The columns for `within`, as a frame. They come as that argument, or beside
# the predictions.
within_frame <- function(predictions, within) {
  size <- NROW(predictions)
  if (is.null(within)) {
    within <- if (is.data.frame(predictions)) predictions
    within <- new_frame(as.list(within)[names(within) != ".pred"], size)
  } else if (is.atomic(within) && is.null(dim(within))) {
    within <- list(within = within)
  }
  within <- as_frame(within, "within")
  if (nrow(within) != size) {
    reject("within", "a table with a row for each prediction", within)
  }
  within
}

supplied_within <- function(late, predictions, within) {
  if (is.null(late)) {
    return(if (!is.null(within)) fail_vector("does not use", "within"))
  }
  frame <- within_frame(predictions, within)
  needed <- setdiff(set_columns(late$sets), ".pred")
  if (is.null(within) && !all(needed %in% names(frame))) {
    fail_vector("needs", "within")
  }
  frame
}

fail_vector <- function(verb, name) {
  fail("argument", "This fit %s `%s`.", verb, name)
}

#' @export
forecaster_rows.rdps_supplied <- function(forecaster, rows, data, arg) {
  rows$forecast <- as.vector(rows$data$.pred)
  rows
}

#' @export
forecaster_shape.rdps_supplied <- function(forecaster, rows) {
  if (!is.null(forecaster$quantiles)) {
    quantile_shape(rows$data$.quantiles, forecaster$quantiles, forecaster$unit)
  }
}

#' @export
format.rdps_supplied <- function(x, ...) {
  paste0(describe_quantiles(x$quantiles), "saved predictions")
}
