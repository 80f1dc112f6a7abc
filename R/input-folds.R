# Which fold each complete row is in, numbered from 1.

read_folds <- function(folds, training, rows) {
  total <- length(training$names)
  if (inherits(folds, "rset")) folds <- rsample_labels(folds, total)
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
  if (length(parted) > 0) {
    fail(
      "data", "`folds` parts the rows of cluster %s.", quoted(unique(parted)),
      i = "Keep each cluster in one fold, or give a number of folds."
    )
  }
  fold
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
  check_installed("rsample", "An rsample object as `folds`")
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
