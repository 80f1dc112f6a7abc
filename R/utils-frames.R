# Plain data frames, whose columns keep their classes.

# A plain data frame, from anything with rows and columns.
as_frame <- function(data, arg) {
  if (is.matrix(data)) {
    if (inherits(data, "zoo")) {
      data <- array(unclass(data), dim(data), dimnames(data))
    }
    names <- colnames(data) %||% paste0("x", seq_len(ncol(data)))
    columns <- lapply(seq_len(ncol(data)), function(j) unname(data[, j]))
    return(new_frame(stats::setNames(columns, names), nrow(data)))
  }
  if (is.data.frame(data)) {
    size <- .row_names_info(data, 2L)
    return(new_frame(.subset(data, seq_along(data)), size))
  }
  sizes <- if (rlang::is_bare_list(data)) unique(vapply(data, NROW, 1))
  if (length(sizes) != 1 || !rlang::is_named(data)) {
    reject(arg, "a data frame or a matrix", data)
  }
  new_frame(data, sizes)
}

new_frame <- function(columns, size) {
  attributes(columns) <- list(
    names = names(columns) %||% character(length(columns)),
    class = "data.frame",
    row.names = if (size > 0) c(NA, -as.integer(size)) else integer()
  )
  columns
}

# Unlike vctrs, this keeps a factor when `b` is text or brings new levels, and
# takes row numbers beside row names.
bind_values <- function(a, b) {
  if (is.data.frame(a)) {
    return(new_frame(Map(bind_values, a, b[names(a)]), nrow(a) + nrow(b)))
  }
  if (is.factor(a)) {
    levels <- union(levels(a), if (is.factor(b)) levels(b) else b[!is.na(b)])
    codes <- c(as.integer(a), match(as.character(b), levels))
    return(structure(codes, levels = levels, class = class(a)))
  }
  if (is.factor(b)) b <- as.character(b)
  if (is.matrix(a)) rbind(a, b, deparse.level = 0) else c(a, b)
}

row_any <- function(x) if (length(dim(x)) == 2) rowSums(x) > 0 else as.vector(x)

any_missing <- function(columns, size) {
  missing <- logical(size)
  for (x in columns) {
    if (anyNA(x)) missing <- missing | row_any(is.na(x))
  }
  missing
}

is_categorical <- function(x) is.factor(x) || is.character(x)

takes_levels <- function(x) is_categorical(x) || is.logical(x)

# Some engines refuse a frame with no columns.
with_a_column <- function(x) {
  if (ncol(x) == 0) new_frame(list(constant = numeric(nrow(x))), nrow(x)) else x
}

empty_factor <- function(levels, ordered = FALSE) {
  factor(character(), levels, ordered = ordered)
}

distinct_values <- function(columns) {
  lapply(columns, function(x) unique(as.character(x)))
}

# The levels of those of the columns `names` that are factors or text.
column_levels <- function(data, names) {
  factors <- Filter(is_categorical, data[intersect(names, names(data))])
  lapply(factors, function(x) levels(as.factor(x)))
}

# A `key` of the distinct values of `by`, in order, and the rows at each, in
# `loc`.
value_groups <- function(by, size) {
  if (is.null(by) || size == 0) {
    return(list(key = new_frame(list(), 1), loc = list(seq_len(size))))
  }
  if (is.atomic(by) && is.null(dim(by))) by <- list(group = by)
  by <- as_frame(by, "by")
  if (nrow(by) != size) {
    fail(
      "argument", "`by` must have an entry for each of the %s.",
      count_of(size, "row")
    )
  }
  groups <- vctrs::vec_group_loc(by)
  vec_slice(groups, vctrs::vec_order(groups$key))
}
