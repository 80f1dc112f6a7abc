# A full fit with other rows, or with another filling of their gaps.

with_training_rows <- function(fit, rows, model = NULL) {
  fit$rows <- rows
  fit$rare_levels <- if (needs_known_levels(fit$reads)) {
    rare_levels(fit$blueprint, rows)
  }
  fit$model <- model %||% learner_train(tuned_learner(fit), rows, fit$seed)
  fit$learner <- without_state(fit$learner, fit$model)
  fit$plan <- if (needs_refits(fit)) {
    rounding_cells(fit$robust, rows$y)
  } else {
    model_plan(fit$model, fit)
  }
  fit
}

# The fit to `rows`, with the filling that they and the design `new` give.
refilled <- function(fit, rows, new = NULL) {
  filling <- learn_filling(rbind(rows$bare, new), fit$blueprint$markable)
  fit$blueprint$filling <- filling
  rows$x <- filled(filling, rows$bare)
  for (name in names(Filter(is_learner, fit[c("learner", "scale")]))) {
    if (is.null(field_if_any(fit[[name]], "spread"))) next
    fit[[name]] <- learn_standardization(fit[[name]], rows$x, FALSE)
  }
  with_training_rows(fit, rows)
}

# `f(fit, rows)` for each set of the new rows that lead to the same filling,
# with its `result` and the places `at` of those rows.
for_each_filling <- function(fit, rows, f) {
  groups <- filling_groups(fit$rows$bare, rows$bare)
  lapply(split(seq_along(groups), groups), function(at) {
    rows <- slice_rows(rows, at)
    if (groups[at[1]] > 1) {
      fit <- refilled(fit, fit$rows, rows$bare[1, , drop = FALSE])
    }
    rows$x <- filled(fit$blueprint$filling, rows$bare)
    list(at = at, result = f(fit, rows))
  })
}
