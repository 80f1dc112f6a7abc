# A set of variables: expressions, and the environment they are evaluated in.

variable_fields <- c(
  expressions = "list", # named by their text
  calls = "flag",       # which of them are more than a column's name
  columns = "text",     # the columns that they use
  others = "text",      # the other names that they use
  env = "any",          # where those are found
  measures = "list?",   # the units of their values, from measure_of()
  learned = "text?"     # the expressions that took something from the rows
)

new_variables <- function(expressions, env, columns) {
  labels <- vapply(expressions, function(expr) {
    if (is.symbol(expr)) as.character(expr) else deparse1(expr)
  }, "")
  calls <- !vapply(expressions, is.symbol, NA)
  used <- unlist(lapply(expressions[calls], free_names))
  names <- unique(c(labels[!calls], used))
  others <- names[!names %in% columns]
  fields <- list(
    expressions = stats::setNames(expressions, labels),
    calls = calls,
    columns = names[names %in% columns],
    others = others,
    env = lean_env(others, env)
  )
  if (length(others) > 0) fields$env <- own_copy(fields$env)$value
  new_object(fields, variable_fields)
}

# Variables that are just these columns.
column_variables <- function(names) {
  fields <- list(
    expressions = lapply(`names<-`(names, names), as.symbol), columns = names,
    calls = logical(length(names)), others = character(), env = baseenv()
  )
  new_object(fields, variable_fields)
}

# The values, as a named list. Some functions cannot take NA, or a few rows on
# their own: `padding` holds training rows to evaluate alongside those.
evaluate_variables <- function(variables, data, arg, padding = NULL) {
  values <- .subset(data, names(variables$expressions))
  names(values) <- names(variables$expressions)
  for (j in seq_along(values)[variables$calls]) {
    label <- names(values)[j]
    value <- evaluate_call(
      variables$expressions[[j]], label, variables$env, data, arg, padding
    )
    # A difference of two times picks its units afresh in each batch.
    like <- variables$measures[[label]]
    if (!is.null(like)) value <- conform_measure(value, like, label, arg)
    values[[j]] <- value
  }
  values
}

evaluate_call <- function(expr, label, env, data, arg, padding) {
  check_status(expr, label, data, env, arg)
  size <- nrow(data)
  attempt <- function(rows) tryCatch(eval(expr, rows, env), error = identity)
  alone <- size > 1 || is.null(padding)
  value <- if (alone) attempt(data)
  if (!alone || inherits(value, "error")) {
    used <- data[intersect(all.vars(expr), names(data))]
    complete <- which(!any_missing(used, size))
    rows <- vec_slice(used, complete)
    if (!is.null(padding)) rows <- bind_values(rows, padding)
    value <- attempt(rows)
    if (inherits(value, "error")) {
      for (name in names(used)) check_not_misread(used[[name]], name, arg)
      fail(
        "data", "`%s` cannot be computed from `%s`.", label, arg, parent = value
      )
    }
    if (NROW(value) == nrow(rows)) {
      value <- vec_slice(value, match(seq_len(size), complete))
    }
  }
  if (NROW(value) != size) {
    fail(
      "data", "`%s` does not give one value for each row of `%s`.", label, arg,
      i = "Write it in terms of the columns."
    )
  }
  plain_column(value)
}

# Fixes the units of the values, and what poly(), ns() and their like learn from
# `data`.
freeze_variables <- function(variables, data, arg, learns = TRUE) {
  values <- evaluate_variables(variables, data, arg)
  variables$measures <- Filter(Negate(is.null), lapply(values, measure_of))
  for (j in which(variables$calls & learns)) {
    frozen <- stats::makepredictcall(values[[j]], variables$expressions[[j]])
    if (!identical(frozen, variables$expressions[[j]])) {
      variables$expressions[[j]] <- frozen
      variables$learned <- c(variables$learned, names(values)[j])
    }
  }
  variables
}

# A variable such as cut(x, 3) or x - mean(x) would mean something else in each
# batch of new rows, so it is refused.
check_row_wise <- function(variables, data) {
  for (j in which(variables$calls & nrow(data) > 2)) {
    expr <- variables$expressions[[j]]
    used <- data[intersect(all.vars(expr), names(data))]
    value <- function(rows) {
      x <- suppressWarnings(eval(expr, rows, variables$env))
      if (is.factor(x)) as.character(x) else unclass(x)
    }
    whole <- value(used)
    for (rows in trial_batches(whole, used)) {
      expected <- vec_slice(whole, rows)
      alone <- tryCatch(
        value(vec_slice(used, rows)),
        error = function(e) expected
      )
      if (!isTRUE(all.equal(as.vector(alone), as.vector(expected)))) {
        fail(
          "data", "The value of `%s` in one row depends on the other rows.",
          names(variables$expressions)[j],
          i = "Give fixed numbers, as in `cut(x, c(0, 5, 10))` or `I(x - 3)`."
        )
      }
    }
  }
}

# The first rows, the last rows, and telling rows on their own. Those come
# twice, since poly() takes a single number for its degree.
trial_batches <- function(values, data) {
  size <- nrow(data)
  first <- seq_len(min(max(2, size %/% 2), 50))
  values <- if (is.character(values)) match(values, values) else values
  values <- values[seq_len(size)]
  incomplete <- utils::head(which(any_missing(data, size)), 1)
  telling <- unique(c(which.min(values), which.max(values), incomplete))
  c(list(first, size + 1 - first), lapply(telling, rep, 2))
}

set_columns <- function(sets) {
  columns <- character()
  for (set in sets) columns <- c(columns, set$columns)
  unique.default(columns)
}

# The columns that some term of a blueprint passes to a function.
called_columns <- function(blueprint) {
  sets <- c(blueprint$sets, blueprint$late$sets)
  calls <- unlist(lapply(sets, function(set) set$expressions[set$calls]))
  intersect(all.vars(as.expression(calls)), set_columns(sets))
}

# The sets that only rows with an outcome need.
labelled_sets <- c("outcome", "clusters", "censoring")

# Several grouping variables are joined, with commas escaped to keep them apart.
group_labels <- function(values, size = NROW(values[[1]])) {
  labels <- lapply(unname(values), as.character)
  if (length(labels) <= 1) {
    return(if (length(labels) == 1) labels[[1]] else rep("all", size))
  }
  escaped <- lapply(labels, function(x) {
    x[!validUTF8(x)] <- as_utf8(x[!validUTF8(x)])
    gsub("([,\\\\])", "\\\\\\1", x)
  })
  do.call(paste, c(escaped, sep = ", "))
}
