# A quick look at a fit through the rows that it keeps, for plot() and
# summary().

# The columns that a fit's systems depend on, apart from a sampling's weights.
fit_predictors <- function(fit) {
  blueprint <- fit$blueprint
  if (is.null(blueprint$formula)) {
    return(character())
  }
  sets <- blueprint$sets
  used <- set_columns(sets[!names(sets) %in% c("ratio", labelled_sets)])
  own <- setdiff(fit$forecaster[["columns"]], fit$forecaster[["labels"]])
  intersect(names(kept_rows(fit)$data), c(own, used))
}

# The `data` and the `outcome` of some of the fit's rows, or of all.
kept_rows <- function(fit) fit[["sample"]] %||% fit$rows

# For rows that are made up, of which the guards have nothing useful to say.
made_up <- function(expr) suppressWarnings(expr, classes = "rdps_warning")

# The shape that a `reference` gives to those rows of `data` that are `usable`.
shape_of_data <- function(fit, reference, data) {
  rows <- made_up(take_rows(fit, given_batch(fit, data, "new"), "new"))$rows
  usable <- is_usable(rows)
  shape <- if (any(usable)) reference$shape(slice_rows(rows, usable))
  list(shape = shape, usable = usable)
}

# `data` once for each of `columns`, with that one's rows in the order `others`.
with_each_shuffled <- function(data, columns, others) {
  size <- nrow(data)
  all <- vec_slice(data, rep(seq_len(size), length(columns)))
  for (j in seq_along(columns)) {
    at <- rep(seq_len(size), length(columns))
    at[(j - 1) * size + seq_len(size)] <- others
    all[[columns[j]]] <- vec_slice(data[[columns[j]]], at)
  }
  all
}

# The predictors, from the one whose shuffling moves the forecasts and their
# spreads most. That needs no outcomes and no systems, so it is far quicker than
# predictor_importance().
leading_predictors <- function(fit, reference) {
  columns <- fit_predictors(fit)
  if (length(columns) < 2 || is.null(reference)) {
    return(columns)
  }
  data <- kept_rows(fit)$data
  size <- min(nrow(data), clamp(ceiling(4000 / length(columns)), c(10, 200)))
  data <- vec_slice(data, evenly_spaced(nrow(data), size))
  summaries <- function(data) {
    found <- shape_of_data(fit, reference, data)
    values <- matrix(NA_real_, nrow(data), 2)
    if (any(found$usable)) {
      values[found$usable, ] <- do.call(cbind, shape_summary(found$shape))
    }
    values
  }
  # A spread is in the outcome's units only up to a factor.
  spreads <- reference$rows$spread %||% 1
  errors <- abs(reference$rows$outcome - reference$rows$forecast)
  unit <- median(errors / spreads)
  others <- with_seed(1L, sample.int(size))
  moves <- abs(
    summaries(with_each_shuffled(data, columns, others)) -
      summaries(data)[rep(seq_len(size), length(columns)), ]
  )
  moves <- matrix(moves[, 1] + unit * moves[, 2], size)
  columns[order(-colMeans(moves, na.rm = TRUE))]
}

# NULL for a fit that cannot hold its rows out.
reference_if_any <- function(fit) {
  tryCatch(made_up(fit_reference(fit)), rdps_error = function(e) NULL)
}
