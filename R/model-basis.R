# Maps a design to nearly orthonormal coordinates, once and for all. A Cholesky
# factor of those is well conditioned, and cheap to update.

with_intercept <- function(basis, x) {
  if (!basis$intercept) {
    return(x)
  }
  cbind(rep(1, nrow(x)), sweep_columns(x, basis$centre), deparse.level = 0)
}

basis_fields <- c(
  intercept = "flag",
  centre = "number",  # of each column
  kept = "number",    # the columns of the design that span it
  aliased = "number", # the others
  root = "number",    # the coordinates are the kept columns over this triangle
  aliases = "number", # the aliased columns, in those coordinates
  norms = "number",   # their lengths
  prior = "number"    # the penalty's rows, in those coordinates
)

# `penalty` has a weight for each column of `x`, or is NULL.
linear_basis <- function(x, intercept, penalty = NULL) {
  basis <- list(intercept = intercept, centre = by_column(x, middle_value))
  design <- with_intercept(basis, x)
  prior <- matrix(0, length(penalty), ncol(design))
  prior[cbind(seq_along(penalty), seq_along(penalty) + intercept)] <- penalty
  stacked <- rbind(design, prior)
  decomposition <- qr(stacked, tol = rank_tolerance)
  first <- seq_len(decomposition$rank)
  rest <- setdiff(seq_len(ncol(design)), first)
  triangle <- unname(decomposition$qr[first, , drop = FALSE])
  triangle[lower.tri(triangle)] <- 0
  triangle <- triangle * sign(diag(triangle))
  if (!all(is.finite(triangle))) {
    fail(
      "numerical", "The predictors are too large to compute with.",
      i = "Rescale them."
    )
  }

  basis$kept <- decomposition$pivot[first]
  basis$aliased <- decomposition$pivot[rest]
  basis$root <- triangle[, first, drop = FALSE]
  basis$aliases <- triangle[, rest, drop = FALSE]
  basis$norms <- sqrt(colSums(stacked[, basis$aliased, drop = FALSE]^2))
  basis$prior <- cpp_solve_rows(prior[, basis$kept, drop = FALSE], basis$root)
  new_object(basis, basis_fields)
}

# Coordinates, and whether each row breaks a dependence among the training
# columns.
basis_points <- function(basis, x) {
  design <- with_intercept(basis, x)
  z <- cpp_solve_rows(design[, basis$kept, drop = FALSE], basis$root)
  outside <- numeric(nrow(x))
  if (length(basis$aliased) > 0) {
    error <- abs(design[, basis$aliased, drop = FALSE] - z %*% basis$aliases)
    size <- abs(z) %*% abs(basis$aliases) + rep(basis$norms, each = nrow(x))
    outside <- rowSums(error > rank_tolerance * size)
  }
  list(x = z, outside = as.double(outside))
}

# The matrix that takes coefficients for the coordinates to those for the
# design. An aliased column has a row of NA, as in lm().
coefficient_map <- function(basis) {
  rank <- length(basis$kept)
  map <- matrix(0, rank + length(basis$aliased), rank)
  if (rank > 0) map[basis$kept, ] <- backsolve(basis$root, diag(rank))
  if (basis$intercept) {
    map[1, ] <- map[1, ] - basis$centre %*% map[-1, , drop = FALSE]
  }
  map[basis$aliased, ] <- NA
  map
}

design_coefficients <- function(basis, coefficients, centre) {
  estimate <- as.vector(coefficient_map(basis) %*% coefficients)
  estimate[basis$aliased] <- NA
  if (basis$intercept) estimate[1] <- estimate[1] + centre
  data.frame(estimate = estimate)
}
