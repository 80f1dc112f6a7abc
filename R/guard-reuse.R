# Rows and clusters that should be new to a fit, and are not.

# A fit has one of these for each argument that gave it rows.
record_fields <- c(
  keys = "number",   # the fingerprint of each row
  names = "any?",    # and its name
  chance = "number", # at most, that a fresh row equals a given one of them
  distinct = "flag"  # whether some column is unlikely to have a value twice
)

# What tells one row from another: its columns, as doubles or as text.
telling_columns <- function(rows) {
  columns <- c(Filter(is.atomic, rows$data), list(rows$outcome))
  lapply(columns, function(x) {
    x <- plain_column(x)
    if (is_categorical(x)) enc2utf8(as.character(x)) else as.double(unclass(x))
  })
}

# Rows are equal no more often than the values of their most varied column are.
# That count is raised by about two standard errors.
new_record <- function(columns, size, names = NULL) {
  some <- seq_len(min(size, 1000))
  count <- function(x) sum(vctrs::vec_duplicate_detect(x[some]))
  counts <- vapply(columns, count, 1)
  repeats <- min(counts)
  fields <- list(
    keys = cpp_row_keys(columns, size), names = names,
    chance = (repeats + 2 * sqrt(repeats) + 4) / max(length(some), 1)^2,
    distinct = size * sum(counts == 0) >= 20
  )
  new_object(fields, record_fields)
}

record_of <- function(rows) {
  new_record(telling_columns(rows), row_count(rows), rows$name)
}

# Rows from update() are appended to the most recent record, and keep its
# estimates of how often rows repeat by chance.
with_record <- function(used, rows, batch) {
  record <- record_of(slice_rows(rows, is_complete(rows)))
  arg <- if (batch$role == "added") utils::tail(names(used), 1) else batch$arg
  old <- if (length(arg) == 1) used[[arg]]
  if (!is.null(old)) {
    both <- bind_rows(old[c("keys", "names")], record[c("keys", "names")])
    record <- c(both, old[c("chance", "distinct")])
  }
  used[[c(arg, batch$arg)[1]]] <- record
  used
}

# Which of some rows repeat one of the record `old`, or none if chance explains
# that. They have the `columns`, the last being the outcome, and `new` has
# their keys and names. Discrete data repeat by chance, but no more often than
# the old rows repeat each other, nor than their most varied column does.
repeated_rows <- function(old, new, columns) {
  found <- which(in_core(cpp_known_keys(new$keys, old$keys)))
  size <- length(old$keys)
  if (length(found) == 0 || size < 2) {
    return(integer())
  }
  twins <- mean(vctrs::vec_duplicate_detect(old$keys))
  rate <- min(old$chance * size, twins + 2 / sqrt(size), 1)
  # A common value, such as 0, counts no more often than the old rows have it.
  keys <- unique(new$keys[found])
  times <- function(x) tabulate(match(x, keys), length(keys))
  count <- sum(pmin(times(new$keys), times(old$keys)))
  tail <- stats::pbinom(count - 1, length(new$keys), rate, lower.tail = FALSE)
  # One copy of a measurement with many digits is enough.
  is_fine <- function(x) {
    is.double(x) && any(x[found] != signif(x[found], 8), na.rm = TRUE) &&
      !anyDuplicated(x)
  }
  precise <- old$distinct && any(vapply(columns, is_fine, NA))
  if (tail < 1e-4 || precise || identical(old$keys, new$keys)) {
    return(found)
  }
  # Even discrete rows are not by chance all equal to their namesakes.
  namesake <- match(new$names, old$names)
  named <- which(!is.na(namesake))
  outcome <- columns[[length(columns)]][named]
  copies <- all(new$keys[named] == old$keys[namesake[named]])
  if (copies && tie_chance(outcome)^length(named) < 1e-4) named
}

# That two of `x`, drawn at random, are equal.
tie_chance <- function(x) sum((tabulate(match(x, x)) / length(x))^2)

warn_reused <- function(id, batch, who) {
  if (batch$role == "held_out") {
    return(caution(
      "validity", "%s seems to have used %s that were held out.", who,
      count_of(length(id), "row"),
      x = "The method will look better than it is.",
      i = "It must fit only to the rows that it is given. If it does, `data` has
      copies of rows: drop them, or keep them together with `clusters`."
    ))
  }
  caution(
    "validity", "%s seems to have used %s of `%s` already.", who,
    count_of(length(id), "row"), batch$arg,
    x = sprintf("See %s.", name_rows(id)),
    i = "The guarantee needs rows that are new, so leave those out."
  )
  new_note("reused")
}

# The parts of one table were divided at random or by the user, so any rows that
# they share are the data's own.
guard_reuse <- function(fit, rows, batch) {
  used <- fit$used
  if (is.null(fit$rows)) used[[batch$arg]] <- NULL
  if (length(used) == 0) {
    return(NULL)
  }
  rows <- slice_rows(rows, is_complete(rows))
  columns <- telling_columns(rows)
  new <- list(keys = cpp_row_keys(columns, row_count(rows)), names = rows$name)
  found <- lapply(used, repeated_rows, new, columns)
  found <- sort(unique(unlist(found)))
  if (length(found) > 0) {
    who <- if (batch$role == "calibration") "Training" else "The fit"
    warn_reused(rows$id[found], batch, who)
  }
}

# A new row need not name its cluster. More rows of a cluster that calibrates
# join it, and leave the guarantee as it was.
guard_clusters <- function(fit, rows, batch) {
  cluster <- rows$cluster
  if (is.null(cluster)) {
    return(NULL)
  }
  seen <- fit$sampling$seen
  known <- cluster %in% seen
  if (batch$role == "online") known <- known | duplicated(cluster)
  known <- which(known & !is.na(cluster))
  if (length(known) == 0) {
    return(NULL)
  }
  caution(
    "validity", "The fit has used the cluster of %s of `%s` already.",
    name_rows(rows$id[known]), batch$arg,
    i = "The guarantee is for rows of new clusters. Keep each cluster whole,
      either in training or in calibration or among the new rows."
  )
  if (batch$role %in% c("new", "tested", "online")) {
    new_note("used_clusters")
  } else if (!all(cluster[known] %in% fit$rows$cluster)) {
    new_note("trained_clusters")
  }
}

# A model from elsewhere may not remember its clusters.
guard_model_clusters <- function(fit, rows, batch) {
  if (is_foreign(fit$forecaster) && is.null(fit$sampling$seen)) {
    new_note("unchecked_clusters")
  }
}
