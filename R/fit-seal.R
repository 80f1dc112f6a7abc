# Notices a saved fit that has lost a part, or has one cut short. Nothing here
# can tell that a number has been changed.

# A fit, as it is handed to the user: with the outline of each of its fields.
sealed <- function(fit) {
  attr(fit, "seal") <- cpp_outlines(fit)
  fit
}

check_seal <- function(fit) {
  seal <- attr(fit, "seal", exact = TRUE)
  if (!is.list(fit) || !is.double(seal)) fail_damaged()
  now <- cpp_outlines(fit)
  if (!identical(now, seal)) {
    changed <- names(seal)[!(now[names(seal)] == seal) %in% TRUE]
    if (length(changed) > 0) fail_damaged(changed)
  }
  fit
}

fail_damaged <- function(fields = NULL, parent = NULL) {
  fail(
    c("damaged", "format"), "The fit is damaged.",
    x = if (length(fields) > 0) {
      sprintf("It has lost or changed some of %s.", ticked(fields))
    },
    i = "Read it again from the file that it was saved in, or fit it again.",
    parent = parent
  )
}

# A fit that cannot be brought to the current format was not saved whole.
unless_damaged <- function(expr) {
  withCallingHandlers(expr, error = function(e) {
    if (!inherits(e, "rdps_error") || inherits(e, "rdps_error_internal")) {
      fail_damaged(parent = e)
    }
  })
}

# Formats 1 to 3 have no seal, so their fields are held against the tables.
check_fit_fields <- function(fit) {
  own <- switch(class(fit)[1],
    rdps_full = c(full_fields[names(full_fields) != "model"], model = "list"),
    rdps_split = split_fields,
    rdps_cross = cross_fields,
    rdps_idr = c(decreasing = "flag", model = "list"),
    fail_damaged()
  )
  new_object(unclass(fit), c(fit_fields, own))
  new_object(fit$blueprint, blueprint_fields)
  lapply(fit$blueprint$sets, new_object, variable_fields)
  scored <- inherits(fit, c("rdps_split", "rdps_cross"))
  new_object(fit$rows, if (scored) scored_fields else row_fields)
  if (!all(vapply(fit$rows, NROW, 1) == row_count(fit$rows))) {
    fail_damaged("rows")
  }
  fit
}
