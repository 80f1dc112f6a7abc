# Text that holds dates, times or numbers. Each value would be a level of its
# own, with no order.

guard_text <- function(fit, rows, batch) {
  factors <- fit$blueprint$factors
  for (name in intersect(names(factors), fit$blueprint$columns)) {
    labels <- levels(factors[[name]])
    if (length(labels) <= 12 || is.ordered(factors[[name]])) next
    labels <- trimws(as_utf8(labels[evenly_spaced(length(labels), 200)]))
    for (kind in text_kinds) {
      own <- grep(kind$pattern, labels, perl = TRUE, value = TRUE)
      column <- deparse1(as.symbol(name), backtick = TRUE)
      code <- if (length(own) > 0.8 * length(labels)) kind$remedy(own, column)
      if (is.null(code)) next
      caution(
        "labels", "%s holds %s as text, such as %s.",
        column_of(name, batch$arg), kind$noun, quoted(own[1]),
        x = "Each counts as a level of its own, with no order.",
        i = sprintf("Convert it, as with `%s`.", code)
      )
      break
    }
  }
}

# Each remedy is code that converts the `labels` of that `column`, or NULL if
# they are not of its kind after all.

# The first of `formats` that reads all the labels.
reading_format <- function(labels, formats) {
  Find(function(format) !anyNA(strptime(labels, format, "UTC")), formats)
}

date_remedy <- function(labels, column) {
  year <- if (all(grepl("\\d{4}", labels))) "%Y" else "%y"
  orders <- if (all(grepl("^\\d{4}", labels))) {
    list(c(year, "%m", "%d"))
  } else {
    list(c("%d", "%m", year), c("%m", "%d", year), c("%d", "%b", year))
  }
  days <- c(outer(c("-", "/", ".", " "), orders, Vectorize(function(by, parts) {
    paste(parts, collapse = by)
  })), "%b %d, %Y")
  clocks <- c("%H:%M:%OS", "%H:%M")
  timed <- reading_format(
    labels, outer(days, c(paste("", clocks), paste0("T", clocks)), paste0)
  )
  if (!is.null(timed)) {
    return(sprintf("as.POSIXct(%s, \"UTC\", format = \"%s\")", column, timed))
  }
  format <- reading_format(labels, days)
  sprintf("as.Date(%s, \"%s\")", column, format %||% "<format>")
}

month_remedy <- function(labels, column) {
  formats <- c("%Y-%m", "%Y/%m", "%m/%Y", "%m-%Y", "%b %Y", "%b-%Y", "%Y %b")
  format <- reading_format(paste(1, labels), paste("%d", c(formats, "%YM%m")))
  if (!is.null(format)) sprintf("as.Date(paste(1, %s), \"%s\")", column, format)
}

quarter_remedy <- function(labels, column) {
  format <- sub("\\d{4}", "%Y", sub("Q\\d", "Q%q", labels[1]))
  sprintf("zoo::as.yearqtr(%s, \"%s\")", column, format)
}

clock_remedy <- function(labels, column) {
  format <- reading_format(labels, c("%H:%M:%OS", "%H:%M"))
  if (is.null(format)) {
    parts <- sprintf("strsplit(as.character(%s), \":\")", column)
    sum <- "function(x) sum(as.numeric(rev(x)) * 60^(seq_along(x) - 1))"
    return(sprintf("sapply(%s, %s)", parts, sum))
  }
  sprintf("as.difftime(as.character(%s), \"%s\", \"hours\")", column, format)
}

# Identifiers such as "12A" and "12B" do not all have the one unit.
unit_remedy <- function(labels, column) {
  units <- unique(gsub("[-+0-9., ]", "", labels))
  if (length(units) > 1 || units == "") {
    return(NULL)
  }
  if (any(grepl(",\\d\\d?(\\D|$)", labels))) {
    digits <- sprintf("gsub(\"[^-0-9,]\", \"\", %s)", column)
    return(sprintf("as.numeric(sub(\",\", \".\", %s))", digits))
  }
  sprintf("as.numeric(gsub(\"[^-0-9.]\", \"\", %s))", column)
}

text_kinds <- list(
  list(noun = "dates", remedy = date_remedy, pattern = paste0(
    "^(\\d{4}[-/.]\\d\\d?[-/.]\\d\\d?|\\d\\d?[-/.]\\d\\d?[-/.]\\d{2,4}|",
    "\\d\\d?[- ][A-Za-z]{3,9}[- ]\\d{2,4}|[A-Za-z]{3,9} \\d\\d?, \\d{4})",
    "([ T].*)?$"
  )),
  list(noun = "months", remedy = month_remedy, pattern = paste0(
    "^((19|20)\\d\\d([-/M]\\d\\d?| [A-Za-z]{3,9})|",
    "(\\d\\d?[-/]|[A-Za-z]{3,9}[- ])(19|20)\\d\\d)$"
  )),
  list(
    noun = "quarters", remedy = quarter_remedy,
    pattern = "^(\\d{4}[- ]?Q[1-4]|Q[1-4][- /]?\\d{4})$"
  ),
  list(
    noun = "times", remedy = clock_remedy,
    pattern = "^\\d{1,3}(:\\d\\d){1,2}([.]\\d+)?$"
  ),
  list(noun = "numbers", remedy = unit_remedy, pattern = paste0(
    "^[-+]?(\\p{Sc}|USD|EUR|GBP|CHF)? ?[-+]?\\d[\\d., ]*",
    "[\\p{L}\\p{Sc}\\p{So}\\p{No}%/]{0,8}$"
  ))
)
