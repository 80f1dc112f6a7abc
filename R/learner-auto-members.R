# The members of learner_auto()'s stack, other than its processes.

# A process has a length for each column, and cannot learn more than these.
most_process_columns <- 20

# Which `numbers` and `levels` the process reads: those whose shuffling moves a
# booster's forecasts most. It reads a `coarse` number, with few values, as a
# level too.
leading_columns <- function(x, y, seed) {
  counts <- vapply(x$columns, ncol, 1)
  places <- seq_len(sum(counts))
  if (sum(counts) > most_process_columns) {
    some <- slice_binned(x$binned, seq_len(min(length(y), 4000)))
    y <- y[seq_len(nrow(some$bins))]
    trees <- boost_trees(
      some, y - mean(y), 0.1, 100, seed,
      tries = 0.3, least_rows = 5, share = 0.7, random_cuts = TRUE, depth = 4
    )$trees
    few <- slice_binned(some, seq_len(min(length(y), 200)))
    before <- predict_trees(trees, few)
    moves <- vapply(places, function(j) {
      few$bins[, j] <- rev(few$bins[, j])
      mean((predict_trees(trees, few) - before)^2)
    }, 1)
    places <- sort(order(-signif(moves, 6))[seq_len(most_process_columns)])
  }
  numbers <- places[places <= counts[["numbers"]]]
  distinct <- by_column(x$columns$numbers, vctrs::vec_unique_count)
  list(
    numbers = numbers, coarse = numbers[distinct[numbers] %in% 3:15],
    levels = places[places > counts[["numbers"]]] - counts[["numbers"]]
  )
}

# Each member comes with what it `found` for the rows when they were held out,
# and its `flattery`: the share by which that understates its squared error.
ridge_member <- function(columns, z) {
  member <- process_reader(
    columns, list(numbers = seq_len(ncol(columns$numbers)), levels = integer())
  )
  rows <- list(
    id = seq_along(z), x = process_view(member, columns)$numbers, y = z
  )
  ridge <- learner_ridge(standardize = FALSE)
  ridge <- prepare_learner(ridge, thin_rows(rows, 3000), list(intercept = TRUE))
  model <- learner_train(ridge, rows)
  estimates <- model_coefficients(model)$estimate
  member[c("intercept", "slopes")] <- list(estimates[1], estimates[-1])
  held_out <- z - model$residuals / pmax(model$diagonal, 1e-8)
  list(member = member, found = cbind(held_out), flattery = 0)
}

# Leaves grow with the rows, which keeps the trees' size and cost in check.
leaf_rows <- function(size, least) ceiling(least * max(size / 3000, 1)^0.5)

tree_members <- function(x, z, process_errors, seed) {
  size <- length(z)
  forest <- function(targets, seed, least, ...) {
    count <- if (size > 20000) 80 else 160
    trees <- grow_trees(
      x, targets, count, seed, least_rows = leaf_rows(size, least), ...
    )
    list(
      member = trees, found = cbind(predict_trees(trees, x, TRUE)), flattery = 0
    )
  }
  booster <- function(seed, rate, least, ...) {
    found <- boost_trees(
      x, z, rate * max(size / 3000, 1)^0.2, 1500, seed,
      least_rows = leaf_rows(size, least), share = 0.7, penalty = 1, ...
    )
    list(member = found$trees, found = cbind(found$held_out), flattery = 0)
  }
  list(
    forest = forest(z, seed, 1, tries = 0.6, share = 0.75, random_cuts = TRUE),
    mended = forest(process_errors, seed + 1, 5, tries = 0.4, share = 0.6),
    deep = booster(
      seed + 2, 0.06, 3, tries = 0.5, depth = 6, random_cuts = TRUE
    ),
    shallow = booster(seed + 3, 0.1, 4, tries = 0.6, depth = 3)
  )
}
