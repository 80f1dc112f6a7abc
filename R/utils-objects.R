# Internal objects, and the format in which they are saved.

# The layout of saved fits and systems. A change to either raises this number,
# adds a migration and adds fixtures to the tests.
format_version <- 4L

# A fit, the record of some systems, a learner or a sampling, in today's layout.
# The methods are in the `legacy-` files, which no other layer calls by name.
migrated <- function(x) UseMethod("migrated")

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

# Stores, samplings and learners come in kinds, and each kind has its own table
# of fields. These objects are strict: to read or to set a field that is not in
# the table is an error, and a name is never matched in part.
field_table <- function(x) UseMethod("field_table")

new_strict <- function(fields, class) {
  class <- c(class, "rdps_strict")
  new_object(fields, table_of_class(class), class)
}

known_tables <- new.env(parent = emptyenv())

table_of_class <- function(class) {
  known_tables[[class[1]]] %||% assign(
    class[1], field_table(structure(list(), class = class)), known_tables
  )
}

check_declared <- function(x, name) {
  if (is.na(table_of_class(class(x))[name])) {
    fail("internal", "An object of class %s has no `%s`.", class(x)[1], name)
  }
}

#' @export
`$.rdps_strict` <- function(x, name) {
  .subset2(x, name) %||% check_declared(x, name)
}

#' @export
`[[.rdps_strict` <- function(x, i, ...) {
  .subset2(x, i) %||% if (is.character(i)) check_declared(x, i)
}

#' @export
`$<-.rdps_strict` <- function(x, name, value) { # nolint: object_name_linter.
  check_declared(x, name)
  NextMethod()
}

# A field that only some kinds have, or NULL for the others.
field_if_any <- function(x, name) .subset2(x, name)

# `x` with each of `fields` set.
with_fields <- function(x, fields) {
  kept <- .subset(x, !names(x) %in% names(fields))
  new_object(c(kept, fields), table_of_class(class(x)), class(x))
}

# The strict object of that `class`, from those of `fields` that it declares.
as_strict <- function(fields, class) {
  class <- setdiff(class, "rdps_strict")
  declared <- names(table_of_class(c(class, "rdps_strict")))
  new_strict(.subset(fields, names(fields) %in% declared), class)
}
