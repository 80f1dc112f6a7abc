# Split systems around saved predictions, which come as vectors.

conformalize_saved <- function(predictions, y, scale, groups, settings,
                               na_action) {
  source <- structure(
    list(scaled = !is.null(scale), grouped = !is.null(groups)),
    class = "rdps_saved"
  )
  if (source$scaled) settings$scale <- "given"
  rows <- read_saved(source, predictions, "predictions", TRUE, y, scale, groups)
  complete <- is_complete(rows)
  if (!all(complete)) {
    values <- list(
      predictions = rows$data$.pred, y = rows$outcome, scale = rows$sigma
    )
    check_may_drop(
      c(values, list(groups = rows$group)), !complete, "data", na_action
    )
  }
  if (!any(complete)) {
    fail("data", "There is no complete pair of `predictions` and `y`.")
  }
  fit <- new_split(source, settings, NULL, character(), sum(!complete))
  calibrate_with_spread(fit, slice_rows(rows, complete))
}

read_saved <- function(source, predictions, arg, outcome, y = NULL,
                       scale = NULL, groups = NULL, ...) {
  check_no_dots(...)
  if (is.data.frame(predictions)) {
    predictions <- predictions[[".pred"]] %||% predictions
  }
  size <- NROW(predictions)
  expected <- c(y = outcome, scale = source$scaled, groups = source$grouped)
  given <- !vapply(list(y, scale, groups), is.null, NA)
  wrong <- names(expected)[expected != given][1]
  if (!is.na(wrong)) {
    fail("argument", sprintf(
      "This fit %s `%s`.",
      if (expected[[wrong]]) "needs" else "does not use", wrong
    ))
  }
  numbers <- function(x, name) {
    x <- check_parallel(x, size, name, "prediction")
    check_column(x, name, arg)
    x
  }
  rows <- list(
    id = seq_len(size),
    data = new_table(list(.pred = numbers(predictions, arg)), size),
    unseen = rep(NA_character_, size)
  )
  if (source$scaled) {
    rows$sigma <- check_sigma(numbers(scale, "scale"), "scale", rows$id)
  }
  if (source$grouped) {
    if (!is.atomic(groups)) reject("groups", "a vector", groups)
    rows$group <- as.character(
      check_length(groups, size, "groups", "prediction")
    )
  }
  rows$missing <- any_missing(
    list(rows$data$.pred, rows$sigma, rows$group), size
  )
  if (outcome) {
    rows$outcome <- numbers(as_outcome(y, "y", arg), "y")
    if (length(y) != size) reject("y", "as long as the predictions", y)
  }
  rows
}

#' @export
source_predict.rdps_saved <- function(source, rows) rows$data$.pred

#' @export
format.rdps_saved <- function(x, ...) "saved predictions"

#' @export
source_read.rdps_saved <- function(source, fit, data, arg, outcome, ...) {
  read_saved(source, data, arg, outcome, ...)
}
