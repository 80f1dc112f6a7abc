# The rows that cross_validate() trains and tests on. Splits are a list with,
# for each fold, its `id`, the rows to `test` on and, unless they are all the
# others, the rows to `train` on.

# The cluster of each row, or NULL. rsample's groups are clusters too.
cluster_labels <- function(clusters, data, folds) {
  values <- split_values(clusters, data, "clusters")
  group <- if (inherits(folds, "rset")) attr(folds, "group", exact = TRUE)
  if (is.null(values) && rlang::is_string(group)) {
    return(folds$splits[[1]]$data[[group]])
  }
  if (length(values) > 1) group_labels(values) else values[[1]]
}

# `schedule` is from read_schedule(), or NULL if the folds do not roll.
read_splits <- function(folds, data, clusters, schedule) {
  total <- nrow(data)
  if (total < 2) fail("data", "`data` must have at least two rows.")
  if (inherits(folds, "rset")) {
    splits <- rsample_splits(folds, data)
    check_whole_clusters(splits, clusters)
    return(rsample_in_time(splits, folds, data, schedule))
  }
  if (!is.null(schedule)) {
    return(rolling_splits(folds, data, clusters, schedule))
  }
  fold <- fold_numbers(folds, total, clusters)
  labelled_splits(if (is_fold_count(folds)) fold else folds)
}

rsample_splits <- function(folds, data) {
  check_same_table(folds, data)
  ids <- as.list(folds)[grep("^id[0-9]*$", names(folds))]
  list(
    id = do.call(paste, unname(ids)),
    test = lapply(folds$splits, rsample::complement),
    train = lapply(folds$splits, `[[`, "in_id")
  )
}

check_whole_clusters <- function(splits, clusters) {
  parted <- unlist(Map(splits$train, splits$test, f = function(train, test) {
    as.character(unique(clusters[test][clusters[test] %in% clusters[train]]))
  }))
  if (length(parted) > 0) fail_parted(unique(parted))
}
