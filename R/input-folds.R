# Folds, for cross-conformal systems and for cross-validation.

# Which fold each complete row is in, numbered from 1.
read_folds <- function(folds, training, rows) {
  total <- length(training$names)
  if (inherits(folds, "rset")) {
    check_same_table(folds, training$table)
    folds <- rsample_labels(folds, total)
  }
  labels <- if (is.numeric(folds) && length(folds) == 1) {
    random_folds(folds, rows$cluster %||% rows$id)
  } else if (is.atomic(folds) && length(folds) == total) {
    folds[rows$id]
  } else {
    expected <- "a number, a label for each row of `data`, or an rsample object"
    reject("folds", expected, folds)
  }
  if (anyNA(labels)) {
    missing <- name_rows(rows$id[is.na(labels)])
    fail("data", "`folds` is missing in %s.", missing)
  }
  fold <- match(labels, unique(labels))
  if (max(fold) < 2) {
    fail("data", "All the rows are in one fold.", i = "Two are needed.")
  }
  parted <- rows$cluster[fold != fold[match(rows$cluster, rows$cluster)]]
  if (length(parted) > 0) fail_parted(unique(parted))
  fold
}

fail_parted <- function(clusters) {
  fail(
    "data", "`folds` separates the rows of cluster %s.", quoted(clusters),
    i = "Keep each cluster in one fold, or give a number of folds."
  )
}

# Rows that share a unit share a fold.
random_folds <- function(count, units) {
  if (!identical(count, Inf)) check_count(count, "folds", 2)
  units <- match(units, unique(units))
  size <- max(units)
  if (count >= size) {
    return(units)
  }
  rep_len(seq_len(count), size)[sample.int(size)][units]
}

rsample_labels <- function(folds, total) {
  held_out <- lapply(folds$splits, rsample::complement)
  rows <- unlist(held_out)
  if (!identical(sort(as.integer(rows)), seq_len(total))) {
    fail(
      "argument", "`folds` must hold out each row of `data` exactly once.",
      i = "Use `vfold_cv()` with no repeats, `group_vfold_cv()` or `loo_cv()`."
    )
  }
  rep(seq_along(held_out), lengths(held_out))[order(rows)]
}

# rsample numbers the rows of the table that it was given. `data` may have other
# columns since, or some that were transformed, but must have the same order.
check_same_table <- function(folds, data) {
  check_installed("rsample", "An rsample object as `folds`")
  own <- as_frame(folds$splits[[1]]$data, "folds")
  data <- as_frame(data, "data")
  shared <- intersect(names(own), names(data))
  states <- if (nrow(own) == nrow(data)) {
    unlist(Map(column_agreement, own[shared], data[shared]))
  }
  differ <- states != "same"
  if (nrow(own) != nrow(data) || "moved" %in% states ||
        sum(differ) > length(differ) / 2) {
    fail(
      "argument", "`folds` was made from a table with other rows than `data`.",
      x = if (any(differ)) {
        sprintf("They differ in %s.", ticked(names(states)[differ]))
      },
      i = "Make the folds again from `data`, in its present order."
    )
  }
}

# Whether two columns put the rows in the "same" order, have the same values
# "moved" to other rows, or are "other". NULL if they cannot tell.
column_agreement <- function(a, b) {
  if (!is.atomic(a) || !is.atomic(b) || NCOL(a) + NCOL(b) > 2) {
    return(NULL)
  }
  labelled <- is_categorical(a) || is_categorical(b)
  plain <- lapply(list(a, b), function(x) {
    if (labelled) as.character(x) else as.double(unclass(plain_column(x)))
  })
  known <- !is.na(plain[[1]]) & !is.na(plain[[2]])
  ranks <- lapply(plain, function(x) {
    if (labelled) match(x[known], x[known]) else rank(x[known])
  })
  if (all(ranks[[1]] == ranks[[1]][1])) {
    return(NULL)
  }
  if (identical(ranks[[1]], ranks[[2]])) {
    return("same")
  }
  if (identical(sort(plain[[1]]), sort(plain[[2]]))) "moved" else "other"
}

is_fold_count <- function(folds) is.numeric(folds) && length(folds) == 1

fold_numbers <- function(folds, total, clusters = NULL) {
  rows <- list(id = seq_len(total), cluster = clusters)
  read_folds(folds, list(names = rows$id), rows)
}

labelled_splits <- function(labels) {
  ids <- vctrs::vec_sort(unique(labels))
  list(id = ids, test = unname(split(seq_along(labels), match(labels, ids))))
}

# The values of the one-sided formula `arg` in each row of `data`, or NULL.
split_values <- function(formula, data, arg) {
  if (is.null(check_one_sided(formula, arg))) {
    return(NULL)
  }
  values <- formula_values(
    formula, as_frame(data, "data"), arg, "Use the columns of `data`."
  )
  gaps <- which(any_missing(values, nrow(values)))
  if (length(gaps) > 0) {
    fail("data", "`%s` is missing in %s.", arg, name_rows(gaps))
  }
  values
}
