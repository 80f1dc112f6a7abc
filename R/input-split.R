# Dividing the rows among fitting, tuning and calibration.

# The batches `estimation` and `calibration`.
split_training <- function(training, calibration, barred = NULL) {
  if (is.data.frame(calibration) || is.matrix(calibration)) {
    other <- complete_rows(training$layout, calibration, "calibration")
    return(list(estimation = training, calibration = other))
  }
  divide_batch(
    training, chosen_rows(calibration, training, "calibration", barred)
  )
}

# The same, with the rows at the places `chosen` to calibrate.
divide_batch <- function(training, chosen) {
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

tuning_fields <- c(
  table = "any?",     # of their own, if the user gave one
  places = "number?", # or else among the rows of the batch
  data = "any?"       # the rows themselves, in either case
)

# The rows that tune a fit, for every fitting function. `choice` is the user's
# `tuning`. Without one, `default(size)` gives places among the rows of `batch`,
# and without that no row is set aside. With `fitting`, the batch has only rows
# that do not calibrate, so all of them may tune.
choose_tuning <- function(choice, batch, default = NULL, fitting = FALSE) {
  if (!is.null(choice) && !picks_rows(choice)) {
    return(new_object(list(table = choice, data = choice), tuning_fields))
  }
  places <- if (!is.null(choice)) {
    tuning_places(choice, batch, fitting)
  } else if (!is.null(default)) {
    default(length(batch$id))
  }
  data <- if (!is.null(places) && !is.null(batch$data)) {
    vec_slice(batch$data, places)
  }
  new_object(list(places = places, data = data), tuning_fields)
}

tuning_places <- function(choice, batch, fitting) {
  if (fitting && !is_share(choice) && !all(choice %in% batch$id)) {
    expected <- "the numbers of complete rows that do not calibrate"
    reject("tuning", expected, choice)
  }
  if (fitting && setequal(choice, batch$id)) {
    return(seq_along(batch$id))
  }
  places <- chosen_rows(choice, batch, "tuning")
  if (length(places) < 2) {
    reject(
      "tuning", "a share or row numbers that pick two rows or more", choice
    )
  }
  places
}
