# Least squares and ridge regression, in O(n p) memory.

linear_model <- function(x, y, intercept, penalty = NULL) {
  model <- reusable(
    "design", list(x, intercept, penalty), factor_design(x, intercept, penalty)
  )
  model$centre <- if (intercept) middle_value(y) else 0
  model <- new_smoother(model, c(basis = "list"), "rdps_linear_model")
  with_residuals(model, y)
}

# The fields of the model that do not depend on the outcome.
factor_design <- function(x, intercept, penalty) {
  basis <- linear_basis(x, intercept, penalty)
  z <- basis_points(basis, x)$x
  gram <- crossprod(z) + crossprod(basis$prior)
  root <- if (ncol(z) > 0) chol(gram) else gram
  list(
    basis = basis, x = z, root = root,
    diagonal = pmax(1 - rowSums(cpp_solve_rows(z, root)^2), 0),
    floor = leverage_floor(), tolerance = fit_tolerance()
  )
}

solve_gram <- function(root, b) {
  if (length(b) == 0) {
    return(b)
  }
  backsolve(root, backsolve(root, b, transpose = TRUE))
}

#' @export
model_points.rdps_linear_model <- function(model, rows) {
  basis <- model$basis
  reusable("points", list(basis, rows$x), basis_points(basis, rows$x))
}

#' @export
model_predict.rdps_linear_model <- function(model, rows) {
  coefficients <- solve_gram(model$root, crossprod(model$x, model$y))
  model$centre + combine_columns(model_points(model, rows)$x, coefficients)
}

# Without a penalty, the classical standard errors come too.
#' @export
model_coefficients.rdps_linear_model <- function(model) {
  basis <- model$basis
  solution <- solve_gram(model$root, crossprod(model$x, model$y))
  estimates <- design_coefficients(basis, solution, model$centre)
  if (nrow(basis$prior) == 0) {
    freedom <- nrow(model$x) - ncol(model$x)
    factors <- cpp_solve_rows(coefficient_map(basis), model$root)
    variance <- sum(model$residuals^2) / freedom
    estimates$std.error <- sqrt(variance * rowSums(factors^2))
    attr(estimates, "freedom") <- freedom
  }
  estimates
}

# A row that adds a dimension, or dwarfs the others, needs new coordinates.
#' @export
model_grow.rdps_linear_model <- function(model, rows, added) {
  new <- seq(to = row_count(rows), length.out = added)
  points <- model_points(model, slice_rows(rows, new))
  z <- points$x
  if (added > ncol(z) || any(points$outside > 0) || sum(z^2) > 1e4) {
    return(NULL)
  }
  for (i in seq_len(added)) {
    solved <- solve_gram(model$root, z[i, ])
    inflation <- 1 + sum(solved * z[i, ])
    weights <- drop(model$x %*% solved)
    model$diagonal <- c(model$diagonal + weights^2 / inflation, 1 / inflation)
    model$root <- rotate_in(model$root, z[i, ])
    model$x <- rbind(model$x, z[i, ])
  }
  with_residuals(model, rows$y)
}

# Whether the core can add `rows` to a model one by one, as it predicts them.
model_can_follow <- function(model, rows) {
  points <- if (inherits(model, "rdps_linear_model")) model_points(model, rows)
  length(points$x) > 0 && all(points$outside == 0, rowSums(points$x^2) <= 1e4)
}

# The Cholesky factor of R'R + z z', by Givens rotations.
rotate_in <- function(root, z) {
  for (j in seq_along(z)) {
    radius <- sqrt(root[j, j]^2 + z[j]^2)
    cosine <- root[j, j] / radius
    sine <- z[j] / radius
    row <- root[j, ]
    root[j, ] <- cosine * row + sine * z
    z <- cosine * z - sine * row
    z[j] <- 0
  }
  root
}
