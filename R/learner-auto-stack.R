# How learner_auto() fixes each row's quantile function, from the tuning rows
# alone. Each step learns from forecasts that did not see the row in question.
#
# The constants were chosen on two thirds of the tables of inst/bench/tables.R,
# and are the same for all data.

# A patch of a process has at most `patch_rows`. With `dense`, the other rows
# are few enough for a kernel smoother.
tune_stack <- function(rows, seed, patch_rows, dense) {
  bar <- cli::cli_progress_bar("Tuning", total = 4)
  rows <- shuffled_rows(rows)
  unit <- on_unit_range(clamp(rows$y, tame_range(rows$y)))
  stack <- list(
    reader = learn_reader(rows$table), outcomes = rows$y,
    centre = unit$centre, spread = unit$spread,
    probe = vec_slice(rows$table, seq_len(min(row_count(rows), 200)))
  )
  x <- stack_rows(stack$reader, rows$table)
  chosen <- leading_columns(x, unit$y, seed)
  first <- tune_process(x$columns, chosen, unit$y, outcome_warps)
  stack$warp <- new_warp(0, 1, first$bend)
  stack$middle <- mean(warp_values(stack$warp, unit$y))
  z <- to_member_scale(stack, unit$y)
  cli::cli_progress_update(id = bar)

  fits <- list(process = fit_process(first, x$columns, z, patch_rows, dense))
  fits$rotated <- rotated_process(fits$process, x$columns, z, patch_rows)
  fits$linear <- if (ncol(x$columns$numbers) > 0) ridge_member(x$columns, z)
  cli::cli_progress_update(id = bar)
  fits <- c(fits, tree_members(x$binned, z, z - fits$process$found[, 1], seed))
  cli::cli_progress_update(id = bar)

  stack$members <- lapply(fits, `[[`, "member")
  found <- lapply(fits, `[[`, "found")
  errors <- z - bounded_forecasts(stack, found)
  stack$weights <- stacking_weights(errors, vapply(fits, `[[`, 1, "flattery"))
  stack$box <- fits$process$box
  # Scores that are drawn on a jump resemble no others.
  drawn <- mean(rows$y %in% piled_limits(rows$y))
  stack$share <- clamp(
    0.95 * fits$process$share^1.25 * (1 - drawn)^2, c(0.01, 0.95)
  )
  clues <- stack_clues(stack, found)
  stack$held_out <- list(
    id = rows$id, forecast = from_member_scale(stack, clues[, 1])
  )
  misses <- abs(rows$y - stack$held_out$forecast)
  stack$unit <- quantile(misses, 0.98, names = FALSE) + 1e-6 * stack$spread
  new_object(with_distribution(stack, x$binned, clues, z, seed), stack_fields)
}

# Weights of 0 or more that sum to 1, and give the least squared error. A few
# large errors must not decide them, and they lean toward being equal.
stacking_weights <- function(errors, flattery) {
  sizes <- sqrt(rowMeans(errors^2))
  errors <- errors / pmax(sizes / max(mean(sizes), 1e-12), 1)^0.5
  gram <- crossprod(errors) / nrow(errors)
  gram <- gram * tcrossprod(sqrt(1 + flattery))
  diag(gram) <- diag(gram) * (1 + 5 / nrow(errors)) + 1e-30
  weights <- rep(1 / ncol(gram), ncol(gram))
  pairs <- utils::combn(ncol(gram), 2)
  for (k in rep(seq_len(ncol(pairs)), 30)) {
    way <- replace(0 * weights, pairs[, k], c(1, -1))
    step <- -sum(way * gram %*% weights) / sum(way * gram %*% way)
    weights <- weights + way * clamp(step, c(-1, 1) * weights[pairs[, k]])
  }
  stats::setNames(weights, colnames(errors))
}
