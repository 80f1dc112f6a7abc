# How learner_auto() learns the distribution around its forecast, from the
# tuning rows alone.

# Adds the scale, the forests and the blend. A forest that is to find a whole
# distribution splits by a different feature of it in each tree.
with_distribution <- function(stack, plain, clues, z, seed) {
  size <- length(z)
  count <- if (size > 20000) 60 else 150
  stack$clues <- learn_bins(list(numbers = clues, levels = clues[, 0]))
  informed <- with_numbers(plain, stack$clues, clues)
  errors <- z - clues[, 1]
  stack$scale <- learn_base_scale(clues, abs(errors))
  sizes <- pmin(abs(errors) / base_scale(stack$scale, clues), 6)
  stack$scale$trees <- grow_trees(
    informed, sizes - 1, count, seed + 4,
    tries = 0.4, least_rows = leaf_rows(size, 12), share = 0.5,
    random_cuts = TRUE
  )
  scale <- stack_scale(stack$scale, clues, informed, TRUE)
  stack$errors <- errors / scale

  grow <- function(x, targets, seed, tries, least) {
    trees <- grow_trees(
      x, targets, count, seed, tries, leaf_rows(size, least), 0.5
    )
    with_leaves(trees, x)
  }
  ranks <- function(x) rank(without_last_bits(x)) / size - 0.5
  places <- ranks(stack$errors)
  stack$forests <- list(
    errors = grow(
      informed, cbind(places, abs(places), places > 0.3, places < -0.3),
      seed + 5, 0.4, 15
    ),
    informed = grow(informed, cbind(z, ranks(z)), seed + 6, 0.5, 6),
    plain = grow(plain, cbind(z, ranks(z)), seed + 7, 0.4, 3)
  )
  some <- seq_len(min(size, 2000))
  quantiles <- stack_quantiles(
    stack, clues[some, 1], scale[some], slice_binned(plain, some),
    slice_binned(informed, some), TRUE
  )
  stack$blend <- blend_weights(quantiles, stack, stack$outcomes[some])
  stack
}

# The weights with the least CRPS, by exponentiated gradient steps. Stopping
# early leaves them nearer to equal.
blend_weights <- function(quantiles, stack, y) {
  used <- seq(3, length(latent_grid) - 2, by = 3)
  probs <- rep(stats::pnorm(latent_grid[used]), each = length(y))
  heights <- rep(stats::dnorm(latent_grid[used]), each = length(y))
  misses <- vapply(quantiles, function(x) c(x[, used] - y), probs)
  misses <- without_last_bits(misses / stack$spread)
  weights <- rep(1 / 4, 4)
  for (step in seq_len(ceiling(length(y) / 40))) {
    miss <- drop(misses %*% weights)
    slopes <- heights * ((miss > 0) - probs)
    loss <- max(sum(slopes * miss), 1e-300)
    pulls <- drop(crossprod(misses - miss, slopes)) / loss
    weights <- proportions(weights * exp(-clamp(3 * pulls, c(-1, 1))))
  }
  stats::setNames(weights, names(quantiles))
}

# A gamma regression of the errors' `sizes` on the clues, with a log link and a
# ridge penalty.
learn_base_scale <- function(clues, sizes) {
  typical <- mean(sizes) + 1e-6
  scale <- list(
    limits = apply(clues, 2, quantile, c(0.005, 0.995), names = FALSE),
    floors = 0.1 * colMeans(clues[, 2:5, drop = FALSE]) + 1e-6,
    centre = numeric(7), spread = rep(1, 7)
  )
  map <- learn_standardization(list(), scale_design(scale, clues), TRUE)
  scale[c("centre", "spread")] <- map[c("centre", "spread")]
  design <- cbind(1, scale_design(scale, clues))
  penalty <- c(1e-6, rep(250, 7))
  root <- chol(crossprod(design) + diag(penalty))
  slopes <- numeric(8)
  for (step in 1:20) {
    errors <- pmin((sizes / typical + 0.01) / exp(design %*% slopes), 6) - 1
    slopes <- slopes + 0.7 *
      drop(solve_gram(root, crossprod(design, errors) - penalty * slopes))
  }
  c(scale, list(typical = typical * exp(slopes[1]), slopes = slopes[-1]))
}
