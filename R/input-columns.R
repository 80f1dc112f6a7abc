# Single columns: what they may hold, and how new data must match.

# The named columns, which must be there, once each, and free of Inf.
select_columns <- function(data, names, arg, id = NULL) {
  columns <- lapply(find_columns(data, names, arg), plain_column)
  for (j in seq_along(columns)) check_column(columns[[j]], names[j], arg, id)
  new_frame(columns, nrow(data))
}

# Such columns are finite and have no attributes, so they need no other check.
are_plain_numbers <- function(columns) {
  for (x in columns) {
    if (!is.null(attributes(x)) || !is.numeric(x) || !is.finite(sum(0, x))) {
      return(FALSE)
    }
  }
  length(columns) > 0
}

# The named columns as they are, in a list.
find_columns <- function(data, names, arg) {
  absent <- setdiff(names, names(data))
  if (length(absent) > 0) {
    fail(
      "data", "`%s` has no column %s.", arg, ticked(absent),
      i = why_absent(absent[1], data) %||%
        "Columns are matched by name, and never taken from the workspace."
    )
  }
  twice <- intersect(names, names(data)[duplicated(names(data))])
  if (length(twice) > 0) {
    fail(
      "data", "`%s` has more than one column %s.", arg, ticked(twice),
      i = "Give each column its own name."
    )
  }
  .subset(data, names)
}

# How a column can have gone missing when a file was read, or NULL.
why_absent <- function(name, data) {
  plain <- function(x) gsub("^x[^a-z0-9]+|[^a-z0-9]", "", bare_labels(x))
  top <- Filter(is.atomic, lapply(data, utils::head, 10))
  cells <- unlist(lapply(top, as.character))
  is_headed <- function(x) {
    words <- is.na(suppressWarnings(as.double(as.character(x))))
    words[1] && !words[length(x)]
  }
  headed <- length(cells) > 0 && all(vapply(top, is_headed, NA))
  pieces <- function(x) {
    plain(
      as.character(
        unlist(strsplit(as.character(x), "[;,|\t]", useBytes = TRUE))
      )
    )
  }
  twin <- names(data)[plain(names(data)) == plain(name) & nzchar(plain(name))]
  marks <- c(";" = ";", "\t" = "\\t", "|" = "|", "," = ",", " " = "")
  parted <- vapply(names(marks), function(mark) {
    isTRUE(mean(grepl(mark, cells, fixed = TRUE, useBytes = TRUE)) >= 0.3)
  }, NA)
  joined <- grepl(make.names(name), make.names(names(data)), fixed = TRUE)
  if (length(twin) > 0) {
    sprintf("It has %s. Names must match exactly.", ticked(twin[1]))
  } else if (plain(name) %in% pieces(cells) || headed) {
    "Its first values look like column names, so the file may have a title row.
    Read it again with `skip`, as in `read.csv(file, skip = 1)`."
  } else if (any(joined) && any(parted) && length(data) <= 2) {
    sprintf(
      "Its columns have run together, so the file may have been read with the
      wrong separator. Read it again with `sep = \"%s\"`.", marks[parted][1]
    )
  }
}

check_column <- function(x, name, arg, id = NULL) {
  if (inherits(x, "hardhat_case_weights")) {
    fail_weights(sprintf("Column `%s` of `%s` holds case weights.", name, arg))
  }
  if (!typeof(x) %in% c("logical", "integer", "double", "character")) {
    fail(
      "data", "%s is of type %s.", column_of(name, arg), typeof(x),
      i = "Use numbers, dates, factors, text or logical values."
    )
  }
  if (is.double(x)) check_finite(x, name, arg, id)
}

check_finite <- function(x, name, arg, id = NULL) {
  x <- unclass(x)
  if (!is.finite(sum(x)) && any(is.infinite(x))) {
    rows <- which(row_any(is.infinite(x)))
    fail(
      "data", "%s is infinite in %s.", column_of(name, arg),
      name_rows(if (is.null(id)) rows else id[rows]),
      i = if (grepl("\\blog(2|10)?\\(", name) && min(x, na.rm = TRUE) == -Inf) {
        "The logarithm of 0 is infinite. Leave it out, or use `log1p()`."
      } else {
        "Correct the value, or set it to `NA`."
      }
    )
  }
}

# The first value that is not a number, or else the first value.
telling_value <- function(x) {
  x <- as.character(x[!is.na(x)])
  c(x[is.na(guessed_values(x, "double"))], x)[1]
}

fail_not_numeric <- function(x, name, arg, remedy) {
  fail(
    "data", "%s is %s, with values such as %s.", column_of(name, arg),
    if (is.character(x)) "text" else paste("a", class(x)[1]),
    quoted(telling_value(x)),
    i = remedy
  )
}

dotted_date_pattern <-
  "^(\\d\\d?[.]\\d\\d?[.](\\d\\d){1,2}|\\d{4}([.]\\d\\d?){2})$"

# Text is a set of categories, unless it looks like numbers that were misread.
# A few whole numbers, each repeated, are taken to be codes.
check_not_misread <- function(x, name, arg) {
  if (!is.character(x)) {
    return(invisible())
  }
  x <- x[!is.na(x)]
  values <- unique(trimws(as_utf8(unique(x))))
  numeric <- grepl("^[-+$]?[0-9]*([.,][0-9]+)*([eE][-+]?[0-9]+)?%?$", values) &
    grepl("[0-9]", values) & !grepl(dotted_date_pattern, values)
  codes <- all(grepl("^[0-9]+$", values)) && length(values) <= length(x) / 2
  if (length(values) > 0 && mean(numeric) > 0.5 && !codes) {
    fail_not_numeric(
      x, name, arg,
      "Convert it to numbers, or use `factor()` if these are categories."
    )
  }
}

column_kind <- function(x) {
  if (is_categorical(x)) {
    return("a factor or text")
  }
  if (inherits(x, c("Date", "POSIXct", "difftime"))) {
    return(paste("a", intersect(class(x), c("Date", "POSIXct", "difftime"))))
  }
  if (NCOL(x) > 1) sprintf("a matrix of %d columns", ncol(x)) else "numeric"
}

conform_columns <- function(data, prototypes, arg) {
  names <- names(data)
  columns <- Map(conform_column, data, .subset(prototypes, names), names, arg)
  new_frame(columns, nrow(data))
}

# Makes a column of new data the same kind as the one trained on.
conform_column <- function(x, prototype, name, arg) {
  if (is.null(prototype)) {
    return(x)
  }
  if (is.logical(x) && is.null(dim(x)) && all(is.na(x))) {
    return(vec_slice(prototype, rep(NA_integer_, length(x))))
  }
  kind <- column_kind(prototype)
  if (is_categorical(prototype) && is.null(dim(x))) {
    return(conform_categories(x, prototype))
  }
  if (column_kind(x) != kind) {
    fail_not_numeric(x, name, arg, sprintf("Make it %s, as in the fit.", kind))
  }
  x <- conform_measure(x, prototype, name, arg)
  if (is.logical(prototype) && !is.logical(x)) {
    if (!all(x %in% c(0, 1, NA))) {
      fail_not_numeric(x, name, arg, "Make it logical, as in the fit.")
    }
    x <- x != 0
  }
  if (is.logical(x) && !is.logical(prototype)) x + 0 else x
}

# Converts units and time zones, and matches the columns of a matrix by name.
conform_measure <- function(x, prototype, name, arg) {
  if (inherits(x, "difftime") && inherits(prototype, "difftime")) {
    units(x) <- units(prototype)
  } else if (inherits(x, "POSIXct")) {
    attr(x, "tzone") <- attr(prototype, "tzone")
  } else if (inherits(x, "units") && inherits(prototype, "units")) {
    check_installed("units", sprintf("column `%s`", name))
    x <- withCallingHandlers(
      `units<-`(x, units(prototype)),
      error = function(e) {
        fail(
          "data", "%s is in %s, and the fit's is in %s.", column_of(name, arg),
          as.character(units(x)), as.character(units(prototype))
        )
      }
    )
  }
  known <- colnames(prototype)
  if (!is.null(known) && !anyDuplicated(known) &&
        !identical(known, colnames(x)) && setequal(known, colnames(x))) {
    x <- x[, known, drop = FALSE]
  }
  x
}

# An empty vector with the units of `x`, or NULL for plain numbers.
measure_of <- function(x) {
  if (inherits(x, c("difftime", "units", "Date", "POSIXct"))) x[0]
}

# A factor keeps the training levels' codes, with any new levels after them.
conform_categories <- function(x, prototype) {
  if (!is.factor(prototype)) {
    return(as.character(x))
  }
  if (is.factor(x) && identical(levels(x), levels(prototype))) {
    return(x)
  }
  bind_values(prototype[0], if (is.factor(x)) x else as.character(x))
}

# Plain numbers, in the units of `like` if it is given.
as_outcome <- function(y, name, arg, like = NULL) {
  if (is_survival(y)) fail_survival(name)
  if (is_categorical(y)) {
    fail_not_numeric(y, name, arg, "The outcome must be numeric. Convert it.")
  }
  if (NCOL(y) != 1) {
    fail(
      "data", "The outcome `%s` has %d columns.", name, ncol(y),
      i = "`rdps()`, `cps()`, `split_rdps()` and `conformalize()` take several.
        Here, give one at a time."
    )
  }
  if (!is.null(like) && !is.null(measure_of(y))) {
    y <- conform_column(y, like, name, arg)
  }
  as.double(unclass(plain_column(y)))
}

is_survival <- function(y) inherits(y, c("Surv", "Surv2", "Hist"))

fail_survival <- function(name) {
  fail(
    c("unsupported", "data"), "The outcome `%s` is a survival time.", name,
    i = "This fit cannot take censoring. Dropping the censored rows, or their
      status, would bias the distributions toward early times.",
    i = "Use `split_rdps()` with `learner_survreg()` or `learner_boost()`, or
      use `conformalize()`."
  )
}
