# Internal objects, and the format in which they are saved.

# The layout of saved fits and systems. A change to either raises this number,
# adds a migration and adds fixtures to the tests.
format_version <- 3L

check_format <- function(x) {
  version <- attr(x, "format_version", exact = TRUE)
  if (!is_number(version)) {
    fail("format", "The object has no format version.", i = "Fit it again.")
  }
  if (version > format_version) {
    fail(
      "format",
      "The object was saved in format %d, and this rdps reads up to %d.",
      version, format_version,
      i = "Install a newer release of rdps."
    )
  }
  x
}

# Each kind of object has a constructor that calls this with a table of its
# fields. A field is a "number", "text", "flag", "list", "function", "call" or
# "any"; numbers, text and flags may be vectors or matrices. One whose type ends
# in "?" may be absent.
new_object <- function(fields, types, class = NULL) {
  fields <- cpp_check_fields(fields, types)
  if (is.character(fields)) {
    fail(
      "internal", "The field %s is unknown, absent or of another type.",
      ticked(fields),
      i = sprintf("The fields are %s.", toString(paste(names(types), types)))
    )
  }
  class(fields) <- class
  fields
}
