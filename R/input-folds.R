# Folds, for cross-conformal systems and for cross-validation.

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
      "data", "`folds` separates the rows of cluster %s.",
      quoted(unique(parted)),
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

# The cluster of each row of `data`, or NULL.
cluster_labels <- function(clusters, data) {
  check_one_sided(clusters, "clusters")
  if (is.null(clusters)) {
    return(NULL)
  }
  values <- formula_values(
    clusters, as_frame(data, "data"), "clusters", "Use the columns of `data`."
  )
  gaps <- which(any_missing(values, nrow(values)))
  if (length(gaps) > 0) {
    fail("data", "`clusters` is missing in %s.", name_rows(gaps))
  }
  if (length(values) == 1) values[[1]] else group_labels(values)
}

# For each fold: its `id`, the rows to `test` on and, unless they are all the
# others, the rows to `train` on.
read_splits <- function(folds, data, clusters, rolling) {
  total <- nrow(data)
  if (total < 2) fail("data", "`data` must have at least two rows.")
  if (inherits(folds, "rset")) {
    if (rolling) warn_ignored("rolling", "on an rsample object")
    return(rsample_splits(folds, total))
  }
  counted <- is.numeric(folds) && length(folds) == 1
  if (rolling && counted) {
    # A cluster comes at the time of its first row.
    units <- vec_group_id(clusters %||% seq_len(total))
    blocks <- min(check_count(min(folds, total), "folds") + 1, max(units))
    folds <- as.integer(ceiling(units * blocks / max(units)) - 1)
  }
  rows <- list(id = seq_len(total), cluster = clusters)
  fold <- read_folds(folds, list(names = rows$id), rows)
  labels <- if (counted && !rolling) fold else folds
  ids <- vctrs::vec_sort(unique(labels))
  test <- unname(split(rows$id, match(labels, ids)))
  if (!rolling) {
    return(list(id = ids, test = test))
  }
  earlier <- lapply(seq_along(ids)[-1], function(k) {
    sort(unlist(test[seq_len(k - 1)]))
  })
  list(id = ids[-1], test = test[-1], train = earlier)
}

rsample_splits <- function(folds, total) {
  check_installed("rsample", "An rsample object as `folds`")
  if (nrow(folds$splits[[1]]$data) != total) {
    fail(
      "argument", "`folds` was made from a table with other rows than `data`."
    )
  }
  ids <- as.list(folds)[grep("^id[0-9]*$", names(folds))]
  list(
    id = do.call(paste, unname(ids)),
    test = lapply(folds$splits, rsample::complement),
    train = lapply(folds$splits, `[[`, "in_id")
  )
}
