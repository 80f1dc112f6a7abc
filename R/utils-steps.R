# Several outcomes have the same predictors. The steps that depend on those
# alone are done for the first outcome, and the others reuse the results.

kept_steps <- new.env(parent = emptyenv())

# Map() over outcomes. The results of reusable() steps are kept until it ends.
over_outcomes <- function(f, ...) {
  outer <- kept_steps$all
  kept_steps$all <- list()
  on.exit(assign("all", outer, kept_steps))
  warn_once(Map(f, ...))
}

# `value`, which must depend on nothing but `inputs`. Only the first result of
# each `step` is kept, so that folds and refits cannot fill the memory.
reusable <- function(step, inputs, value) {
  if (is.null(kept_steps$all)) {
    return(value)
  }
  kept <- kept_steps$all[[step]]
  if (is.null(kept)) {
    kept_steps$all[[step]] <- list(inputs = inputs, value = value)
  } else if (identical(kept$inputs, inputs, num.eq = FALSE)) {
    return(kept$value)
  }
  value
}
