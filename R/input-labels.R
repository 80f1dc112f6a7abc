# Labels that come back from a file as something else. read.csv() makes "02134"
# a number, "F" a logical value and "" a gap, if the whole column allows it. And
# it leaves the encoding of text unmarked.

# The values that read.csv() might make of `labels`, or NA.
guessed_values <- function(labels, type) {
  labels[!validUTF8(labels)] <- NA
  suppressWarnings(as.vector(labels, type))
}

is_ascii <- function(x) !grepl("[^ -~]", x, useBytes = TRUE)

# The same text in UTF-8, whatever the locale. Bytes with no mark are taken as
# UTF-8 if they can be, and otherwise as Latin-1.
as_utf8 <- function(x) {
  bare <- Encoding(x) == "unknown" & !is.na(x)
  if (any(bare)) {
    Encoding(x)[bare] <- ifelse(validUTF8(x[bare]), "UTF-8", "latin1")
  }
  enc2utf8(x)
}

# `labels` with those of the columns of `data`, and any that a model has
# `known`. Only such as can come back otherwise are kept.
with_labels <- function(labels, data, known = NULL) {
  for (name in names(Filter(is_categorical, data))) {
    own <- union(as.character(unique(data[[name]])), known[[name]])
    # Identifiers would cost more than they could save.
    if (length(own) > 1e5) next
    frail <- !is.na(guessed_values(own, "double")) | !is_ascii(own) |
      !is.na(guessed_values(own, "logical")) | own %in% c("", "NA")
    if (any(frail)) labels[name] <- list(union(labels[[name]], own[frail]))
  }
  labels
}

# `data`, with each value that stands for one of `labels` put back.
respelled <- function(data, labels, arg) {
  for (name in intersect(names(labels), names(data))) {
    x <- data[[name]]
    if (is.factor(x)) {
      levels(data[[name]]) <- recoded(levels(x), labels[[name]])
    } else if (is.character(x)) {
      data[[name]] <- recoded(x, labels[[name]])
    } else if (is.vector(x, "numeric") || is.vector(x, "logical")) {
      data[[name]] <- relabelled(x, labels[[name]], name, arg)
    }
  }
  data
}

recoded <- function(x, labels) {
  if (all(is_ascii(labels))) {
    return(x)
  }
  others <- setdiff(x, labels)
  twins <- labels[match(as_utf8(others), as_utf8(labels))]
  found <- twins[match(x, others)]
  replace(x, !is.na(found), found[!is.na(found)])
}

relabelled <- function(x, labels, name, arg) {
  values <- guessed_values(labels, if (is.logical(x)) "logical" else "double")
  known <- !is.na(values) | labels == ""
  shared <- values[known][duplicated(values[known])]
  found <- labels[known][match(x, values[known])]
  text <- as.character(x)
  unclear <- x %in% shared
  changed <- which(!is.na(found) & !unclear & (is.na(x) | found != text))
  first <- c(which(unclear), changed)[1]
  if (is.na(first)) {
    return(x)
  }
  twins <- labels[known][values[known] %in% x[first]]
  caution(
    "labels", "%s has %s where the fit has the %s %s.", column_of(name, arg),
    format(x[first], scientific = FALSE),
    if (length(twins) > 1) "labels" else "label", quoted(twins),
    x = if (length(twins) > 1) "It could be either." else "It is read as that.",
    i = sprintf(
      "Keep the column as text, with `colClasses = c(%s = \"character\")` in
      `read.csv()`.", deparse1(as.symbol(name), backtick = TRUE)
    )
  )
  replace(text, changed, found[changed])
}

# R labels 100000 as "1e+05" unless it is stored as an integer. So the numbers
# that serve as labels are stored as they were in training.
with_stored_labels <- function(blueprint, data) {
  sets <- blueprint$sets
  labelling <- c(blueprint$factors, sets$groups, sets$clusters, sets$late)
  if (length(labelling) == 0) {
    return(data)
  }
  terms <- sets$predictors$expressions[names(blueprint$factors)]
  columns <- c(
    sets$groups$columns, sets$clusters$columns, sets$late$columns,
    all.vars(as.expression(terms))
  )
  for (name in columns) {
    x <- data[[name]]
    like <- blueprint$padding[[name]]
    if (!is.vector(x, "numeric") || !is.vector(like, "numeric")) next
    stored <- suppressWarnings(as.vector(x, typeof(like)))
    if (identical(as.double(stored), as.double(x))) data[[name]] <- stored
  }
  data
}

# SPSS declares some codes to be missing, and haven keeps them as values.
without_missing_codes <- function(data) {
  for (j in seq_along(data)) {
    x <- .subset2(data, j)
    if (!inherits(x, "haven_labelled_spss")) next
    values <- unclass(x)
    ends <- attr(x, "na_range", exact = TRUE)
    values[values %in% attr(x, "na_values", exact = TRUE)] <- NA
    values[which(values >= ends[1] & values <= ends[2])] <- NA
    data[[j]] <- `class<-`(values, class(x))
  }
  data
}
