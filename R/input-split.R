# Dividing the rows among fitting, tuning and calibration.

# The batches `estimation` and `calibration`.
split_training <- function(training, calibration, barred = NULL) {
  if (is.data.frame(calibration) || is.matrix(calibration)) {
    other <- complete_rows(training$layout, calibration, "calibration")
    return(list(estimation = training, calibration = other))
  }
  chosen <- chosen_rows(calibration, training, "calibration", barred)
  list(
    estimation = slice_batch(training, -chosen),
    calibration = replace(slice_batch(training, chosen), "table", NULL)
  )
}

# Whether an argument picks some of the rows, where it could bring others.
picks_rows <- function(x) !is.null(x) && is.atomic(x) && is.null(dim(x))

is_share <- function(x) is_number(x) && x > 0 && x < 1

# The places, among the complete rows, of a random share or of numbered rows. A
# share keeps any `clusters` whole, and is never drawn from the rows numbered
# `barred`.
chosen_rows <- function(choice, training, arg, barred = NULL) {
  size <- length(training$id)
  clusters <- training$clusters
  units <- if (is.null(clusters)) seq_len(size) else vec_group_id(clusters)
  if (is_share(choice)) {
    open <- setdiff(units, units[training$id %in% barred])
    count <- min(round(choice * max(units)), length(open))
    chosen <- which(units %in% open[sample.int(length(open), count)])
  } else if (is.numeric(choice) && !anyDuplicated(choice) &&
               all(choice %in% seq_along(training$names))) {
    chosen <- which(training$id %in% choice)
  } else {
    reject(arg, "a share, distinct row numbers or a data frame", choice)
  }
  if (length(chosen) %in% c(0, size)) {
    total <- count_of(size, "complete row")
    fail(
      "data", "`%s` takes %d of %s.", arg, length(chosen), total,
      i = "Leave rows on both sides of the split."
    )
  }
  both <- intersect(clusters[chosen], clusters[-chosen])
  if (length(both) > 0) {
    fail(
      "data", "`%s` separates the rows of cluster %s.", arg, quoted(both),
      i = "Keep each cluster on one side, or give a share."
    )
  }
  chosen
}

tuning_rows <- function(choice, training) {
  chosen <- chosen_rows(choice, training, "tuning")
  if (length(chosen) < 2) {
    reject(
      "tuning", "a share or row numbers that pick two rows or more", choice
    )
  }
  chosen
}
