# Opens a fit, and notices if it has lost a part or has one cut short. Nothing
# here can tell that a number has been changed.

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

check_fit <- function(fit) {
  if (!inherits(fit, "rdps_fit")) {
    reject("fit", "a fit from `rdps()` or a function like it", fit)
  }
  current_format(fit)
}

# Every public function passes its fit through here first.
current_format <- function(fit) {
  if (inherits(fit, "rdps_several")) {
    fail(
      "unsupported", "This takes one outcome, and the fit has %d.", length(fit),
      i = sprintf("Choose one, as in `fit[[\"%s\"]]`.", names(fit)[1])
    )
  }
  version <- attr(check_format(fit), "format_version", exact = TRUE)
  if (version == format_version) check_seal(fit) else migrated(fit)
}
