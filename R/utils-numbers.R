# Small numerical helpers that know nothing of fits.

# Without the classes that would be misread as numbers, or cannot be sliced.
plain_column <- function(x) {
  if (inherits(x, c("haven_labelled", "zoo")) && NCOL(x) == 1) {
    return(as.vector(unclass(x)))
  }
  if (inherits(x, "integer64")) {
    # Without bit64's method, as.double() gives the raw bits.
    loadNamespace("bit64")
    return(as.double(x))
  }
  if (inherits(x, "POSIXlt")) as.POSIXct(x) else x
}

clamp <- function(x, range) {
  if (range[1] > -Inf) x <- pmax(x, range[1])
  if (range[2] < Inf) x <- pmin(x, range[2])
  x
}

# `x[at]`, unless `x` is empty because it is not in use. TRUE makes no copy.
own_part <- function(x, at) if (isTRUE(at) || length(x) == 0) x else x[at]

finite_or_na <- function(x) replace(x, !is.finite(x), NA)

# Medians are values of the data, so subtracting them is exact for whole numbers
# and leaves a constant column at exactly zero.
middle_value <- function(x) {
  middle <- (length(x) + 1) %/% 2
  sort.int(x, partial = middle)[middle]
}

by_column <- function(x, summary) {
  vapply(seq_len(ncol(x)), function(j) summary(x[, j]), 1)
}

sweep_columns <- function(x, centre, spread = NULL) {
  # Several times as fast as rep(each =).
  by_row <- function(values) rep.int(values, rep.int(nrow(x), length(values)))
  x <- x - by_row(centre)
  if (is.null(spread)) x else x / by_row(spread)
}

standardized <- function(learner, x) {
  sweep_columns(x, learner$centre, learner$spread)
}

pairwise_distances <- function(x) {
  if (ncol(x) == 0) matrix(0, nrow(x), nrow(x)) else as.matrix(stats::dist(x))
}

# Column by column, so that a row's value does not depend on the other rows.
combine_columns <- function(x, coefficients) {
  total <- numeric(nrow(x))
  for (j in seq_along(coefficients)) total <- total + x[, j] * coefficients[j]
  unname(total)
}

unit_range <- function(x) {
  width <- diff(range(x))
  list(centre = min(x), spread = if (width > 0) width else 1)
}

# At most `most` of the numbers up to `size`, the last among them.
evenly_spaced <- function(size, most = 2000) {
  if (size <= most) seq_len(size) else ceiling(1:most * as.double(size) / most)
}

# Outcomes on a fixed scale, rounded so that a change of units leaves no trace.
on_unit_range <- function(y) {
  map <- unit_range(y)
  c(map, list(y = without_last_bits((y - map$centre) / map$spread)))
}

# The range of the values that are not wild; see src/auto/span.h.
tame_range <- function(y) cpp_tame_range(as.double(y))

# For each of `count` searches, the last rank up to `size` that `holds`, or 0.
last_rank <- function(count, size, holds) {
  found <- numeric(count)
  for (stride in if (max(size) > 0) 2^(floor(log2(max(size))):0)) {
    trial <- pmin(found + stride, size)
    passed <- which(holds(as.integer(trial)))
    found[passed] <- trial[passed]
  }
  found
}
