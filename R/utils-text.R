# The words of messages and of print().

show_value <- function(x) {
  if (is.null(x)) {
    return("NULL")
  }
  if (is.atomic(x) && !is.object(x) && length(x) %in% 1:4) {
    return(deparse1(as.vector(x), control = NULL))
  }
  noun <- class(x)[1]
  article <- if (grepl("^[aeiou]", noun, ignore.case = TRUE)) "an" else "a"
  size <- if (is.atomic(x) || is.list(x)) paste("of length", length(x))
  paste(c(article, noun, size), collapse = " ")
}

enumerate <- function(x, most = 5) {
  shown <- toString(utils::head(x, most))
  if (length(x) > most) paste(shown, "and", length(x) - most, "more") else shown
}

ticked <- function(x) enumerate(paste0("`", x, "`"))

quoted <- function(x) enumerate(encodeString(x, quote = "\""))

count_of <- function(n, noun) paste0(big_number(n), " ", noun, if (n != 1) "s")

pluralized <- function(text) {
  as.character(cli::pluralize(text, .envir = parent.frame()))
}

big_number <- function(n) format(n, big.mark = ",", scientific = FALSE)

name_rows <- function(rows) {
  pluralized("{cli::qty(length(rows))}row{?s} {enumerate(rows)}")
}

in_words <- function(x) cli::ansi_collapse(x, last = " and ")

describe_setting <- function(label, parameters) {
  shown <- Filter(function(x) is.atomic(x) && length(x) %in% 1:2, parameters)
  if (length(shown) == 0) {
    return(label)
  }
  values <- vapply(shown, function(x) {
    paste(vapply(x, format, "", digits = 3), collapse = " to ")
  }, "")
  sprintf("%s (%s)", label, toString(paste(names(shown), "=", values)))
}

# For each row of some `columns`, text such as "sex = F, region = north".
row_labels <- function(columns) {
  parts <- unname(Map(paste, names(columns), "=", columns))
  do.call(paste, c(parts, sep = ", "))
}

# The least and the greatest of some numbers or times.
describe_span <- function(x) {
  ends <- x[c(which.min(unclass(x)), which.max(unclass(x)))]
  paste(unique(trimws(format(ends))), collapse = " to ")
}

percent <- function(x) paste0(signif(100 * x, 4), "%")

# A vector that is an argument of its own is not a column of anything.
column_of <- function(name, arg) {
  if (name == arg) ticked(arg) else sprintf("Column `%s` of `%s`", name, arg)
}

# Labels without their case and spaces, and with accents stored in one way.
bare_labels <- function(x) {
  x <- iconv(enc2utf8(x), "UTF-8", "UTF-8", sub = "byte")
  x <- utf8::utf8_normalize(
    x, map_case = TRUE, map_compat = TRUE, remove_ignorable = TRUE
  )
  gsub("[[:space:]]", "", x)
}
