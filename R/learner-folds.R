# Predictions for the rows themselves, from a learner that can only be refitted.

fold_count <- 5

# `run(train, test, y)` fits the rows `train` to `y` and predicts the rows
# `test`.
#
# The random order, and with it the folds, is one seeded shuffle of the rows
# sorted by value. Identical rows then share their mean prediction. So the
# result depends on the rows only as a set, and the guarantee holds for every
# seed.
self_predictions <- function(rows, outcomes, held_out, shuffle, seed, run) {
  size <- nrow(outcomes)
  ranks <- covariate_ranks(rows)
  permutation <- with_seed(seed, sample.int(size))
  predictions <- outcomes
  for (j in seq_len(ncol(outcomes))) {
    y <- outcomes[, j]
    shuffled <- order(ranks, y)[permutation]
    sequence <- if (shuffle) shuffled else seq_len(size)
    if (held_out) {
      fold <- integer(size)
      fold[shuffled] <- rep_len(seq_len(fold_count), size)
      predicted <- fold_predictions(rows, y, sequence, fold[sequence], run)
    } else {
      predicted <- numeric(size)
      predicted[sequence] <- run(sequence, sequence, y[sequence])
    }
    if ((shuffle || held_out) && max(ranks) < size) {
      twins <- vec_group_id(new_frame(list(x = ranks, y = y), size))
      predicted <- stats::ave(predicted, twins)
    }
    predictions[, j] <- predicted
  }
  predictions
}

# A row with a level that the other folds lack is predicted by their mean.
fold_predictions <- function(rows, y, sequence, fold, run) {
  predicted <- y
  factors <- Filter(is.factor, rows$frame)
  for (k in unique(fold)) {
    train <- sequence[fold != k]
    test <- sequence[fold == k]
    if (length(train) == 0) next
    predicted[test] <- mean(y[train])
    for (x in factors) test <- test[x[test] %in% x[train]]
    if (length(test) > 0) predicted[test] <- run(train, test, y[train])
  }
  predicted
}
