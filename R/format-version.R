# The layout of saved fits and systems. A change to either raises this number,
# adds a migration to current_format() and adds fixtures to the tests.
format_version <- 1L

# Every public function passes its fit or system through here first.
current_format <- function(x) {
  version <- attr(x, "format_version", exact = TRUE)
  if (!is_number(version)) {
    fail("format", "The object has no format version.", i = "Fit it again.")
  }
  if (version > format_version) {
    fail(
      "format",
      sprintf(
        "The object was saved in format %d, and this rdps reads up to %d.",
        version, format_version
      ),
      i = "Install a newer release of rdps."
    )
  }
  x
}

new_fit <- function(fields, class) {
  structure(
    fields,
    format_version = format_version,
    class = c(class, "rdps_fit")
  )
}

check_fit <- function(fit) {
  if (!inherits(fit, "rdps_fit")) {
    reject("fit", "a fit from `rdps()` or a function like it", fit)
  }
  current_format(fit)
}
