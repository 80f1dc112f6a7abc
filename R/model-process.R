# A Gaussian process that the tuning rows have fixed, and how it reads rows.

process_fields <- c(
  numbers = "number", levels = "number", # which of a table's columns it reads
  coarse = "number?",   # and which numbers it reads as levels too
  filling = "list",
  inputs = "list",      # from those numbers to standardised, warped columns
  rotation = "number?", # and from those to the directions that matter most
  kernel = "list",      # from kernel_of()
  patches = "list"
)

# Stands for a gap among levels.
gap_code <- -.Machine$double.xmax

warped_inputs <- function(inputs, x) {
  x <- x[, inputs$source, drop = FALSE]
  for (j in seq_len(ncol(x))) x[, j] <- warp_values(inputs$warps[[j]], x[, j])
  x
}

# A row counts as at most this many standard deviations away.
process_inputs <- function(inputs, x) {
  clamp(standardized(inputs, warped_inputs(inputs, x)), c(-400, 400))
}

# The `numbers` and the `levels` of a table, before the kernel scales them.
process_view <- function(process, columns) {
  x <- filled(process$filling, columns$numbers[, process$numbers, drop = FALSE])
  x <- without_last_bits(process_inputs(process$inputs, x))
  if (!is.null(process$rotation)) {
    x <- apply(process$rotation, 2, combine_columns, x = x)
    dim(x) <- c(nrow(columns$numbers), ncol(process$rotation))
  }
  levels <- cbind(
    columns$levels[, process$levels, drop = FALSE],
    columns$numbers[, process$coarse, drop = FALSE]
  )
  list(numbers = x, levels = replace(levels, is.na(levels), gap_code))
}

process_points <- function(kernel, view) {
  cbind(process_columns(kernel, view$numbers), view$levels)
}
