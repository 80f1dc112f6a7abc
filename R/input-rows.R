# Rows are data as the fits see them. Each field has one entry, or one row, for
# each row of the data.
row_fields <- c(
  id = "any",           # the row's number in the user's data
  name = "any?",        # its name there, for the rows that a fit keeps
  data = "list",        # the columns that the covariates are computed from
  missing = "flag",     # whether a covariate that the fit needs is NA
  unseen = "text",      # the level that the training rows lack, or NA
  offset = "number?",
  exposure = "number?",
  x = "number?",        # the design matrix, for learners that read it
  bare = "number?",     # the same before its gaps were filled, if they may be
  table = "list?",      # the predictors with their gaps, from predictor_table()
  frame = "list?",      # the terms as a data frame, for black boxes
  scale = "number?",
  group = "text?",
  within = "list?",     # the values of the terms of `within`
  forecast = "number?", # if it is given as the row is read; maybe of the rate
  outcome = "number?",
  limits = "number?",   # that it lies between, if it may be censored
  censoring = "list?",  # the values of the terms that the censoring depends on
  y = "number?",        # the outcome less the offset, or its rate
  response = "list?",   # the columns that the outcome is computed from
  weight = "number?",   # of its atom, or as a new row
  target = "flag?",     # under a shift, whether it was drawn like the new rows
  cluster = "text?",
  time = "number?",     # under drift, its place among all the rows gone by
  tuning = "flag?",     # in a full fit, whether it tunes and so gives no atom
  arrival = "number?",  # in a full fit, its place in the order they were given
  known = "number?",    # in a sequence, how many of the fit's rows predict it
  advice = "text?"      # why its system may be thick, or ""
)

new_rows <- function(...) new_object(list(...), row_fields)

row_count <- function(rows) length(rows$id)

slice_rows <- function(rows, i) {
  if (is.logical(i) && all(i)) rows else lapply(rows, vec_slice, i)
}

# The fields that both have.
bind_rows <- function(a, b) {
  shared <- intersect(names(a), names(b))
  Map(bind_values, a[shared], b[shared])
}

is_usable <- function(rows) !rows$missing & is.na(rows$unseen)

# `f(rows)` for the usable rows, and `otherwise` for the rest.
for_usable <- function(rows, otherwise, f) {
  usable <- is_usable(rows)
  values <- rep(otherwise, length(usable))
  if (any(usable)) values[usable] <- f(slice_rows(rows, usable))
  values
}

covariate_columns <- function(rows) {
  if (!is.null(rows$frame)) {
    return(unname(as.list(rows$frame)))
  }
  x <- if (is.null(rows$table)) rows$x else do.call(cbind, as.list(rows$table))
  lapply(seq_len(ncol(x)), function(j) x[, j])
}

# Ranks rows by their covariates alone, with equal rows sharing a rank.
covariate_ranks <- function(rows) {
  columns <- c(covariate_columns(rows), list(integer(row_count(rows))))
  vctrs::vec_rank(new_frame(columns, row_count(rows)), ties = "dense")
}

# At most `most` rows, evenly spaced in an order that depends on their values.
thin_rows <- function(rows, most) {
  size <- row_count(rows)
  if (size <= most) {
    return(rows)
  }
  sorted <- order(covariate_ranks(rows), rows$y)
  slice_rows(rows, sorted[round(seq(1, size, length.out = most))])
}

# An order of the rows that looks random, and depends on their values alone.
shuffled_order <- function(rows) {
  sorted <- order(covariate_ranks(rows), rows$y)
  sorted[with_seed(1L, sample.int(length(sorted)))]
}

shuffled_rows <- function(rows) slice_rows(rows, shuffled_order(rows))

raw_frame <- function(rows) {
  new_frame(c(rows$data, rows$response), row_count(rows))
}

# Sorted rows give the same bounds to the last bit, whatever order they came in,
# which matters when the fit is ill conditioned. A black box gets them as they
# came.
in_value_order <- function(rows, learner) {
  rows$arrival <- seq_len(row_count(rows))
  if (learner$reads == "frame") {
    return(rows)
  }
  keys <- c(covariate_columns(rows), list(rows$y))
  # These are mostly the same in every row, and then need no sorting.
  same <- c(
    missing = !any(rows$missing), unseen = all(is.na(rows$unseen)),
    offset = all(rows$offset == 0)
  )
  sorted <- !names(rows) %in% names(which(same))
  places <- do.call(order, c(keys, method = "radix"))
  replace(rows, sorted, slice_rows(rows[sorted], places))
}

in_arrival_order <- function(rows) slice_rows(rows, arrival_order(rows))

arrival_order <- function(rows) {
  order(rows$arrival %||% seq_len(row_count(rows)))
}

# The rows that give atoms to a system of `group`, which may be NULL.
group_members <- function(rows, group) {
  if (is.null(group) && is.null(rows$tuning)) {
    return(seq_len(row_count(rows)))
  }
  inside <- if (is.null(group)) TRUE else rows$group == group
  which(inside & !(rows$tuning %||% FALSE))
}

rows_by_group <- function(rows) {
  all <- seq_len(row_count(rows))
  if (is.null(rows$group)) list(all = all) else split(all, rows$group)
}

is_complete <- function(rows) !(rows$missing | is.na(rows$outcome))

with_outcomes <- function(rows, y) {
  rows$y <- y
  rows
}

# At most `most` of the usable rows, evenly spaced. Any outcomes are known.
some_usable <- function(rows, most = Inf) {
  at <- which(is_usable(rows) & !is.na(rows$outcome %||% 0))
  slice_rows(rows, at[evenly_spaced(length(at), most)])
}
