# A blueprint is what the training rows fix about reading any other rows: the
# columns' kinds, the factors' levels and the design's columns.

blueprint_fields <- c(
  formula = "call?",  # absent if the rows come as vectors
  dot = "text?",      # the columns that `.` stands for
  terms = "call?",    # absent for `y ~ .` with only numeric columns
  intercept = "flag",
  sets = "list",      # variables: predictors, offsets, outcome, scale and so on
  columns = "text",   # those that new rows must have
  factors = "list",   # an empty factor for each categorical predictor
  padding = "list",   # a few training rows, among them one with each level
  plain = "flag",     # whether the design is just the predictors side by side
  contrasts = "any?"
)

# `layout` has the fields that the formula alone decides.
new_blueprint <- function(layout, data, tuning = NULL) {
  blueprint <- layout
  covariates <- setdiff(names(layout$sets), labelled_sets)
  if (!is.null(tuning)) {
    tuning <- complete_rows(layout, tuning, "tuning")$data
    tuning <- conform_columns(tuning, data, "tuning")
  }
  blueprint$sets[covariates] <- lapply(
    layout$sets[covariates], freeze_variables,
    tuning %||% data, if (is.null(tuning)) "data" else "tuning"
  )
  blueprint$sets$outcome <-
    freeze_variables(layout$sets$outcome, data, "data", learns = FALSE)
  lapply(blueprint$sets, check_row_wise, data)
  blueprint$columns <- set_columns(layout$sets[covariates])

  values <- evaluate_variables(blueprint$sets$predictors, data, "data")
  factors <- lapply(Filter(is_categorical, values), factor_prototype)
  blueprint$factors <- factors
  firsts <- lapply(values[names(factors)], function(x) which(!duplicated(x)))
  padding <- unique(c(seq_len(min(2, nrow(data))), unlist(firsts)))
  blueprint$padding <- vec_slice(data, padding)

  coding <- attr(layout$terms, "factors")
  blueprint$plain <- identical(rownames(coding), colnames(coding)) &&
    all(vapply(values, is_plain_number, NA))
  if (!blueprint$plain && is.null(blueprint$terms)) {
    blueprint$terms <- additive_terms(blueprint$sets$predictors$expressions)
  }
  blueprint$contrasts <- getOption("contrasts")
  new_object(blueprint, blueprint_fields)
}

# For rows that come as vectors. `vectors` names those that make up each set,
# and `like` has the outcome's units.
vector_blueprint <- function(vectors, like = NULL) {
  sets <- lapply(vectors, column_variables)
  sets$outcome$measures <- list(y = like)
  fields <- list(
    intercept = TRUE, sets = sets, columns = as.character(vectors$carried),
    factors = list(), padding = list(), plain = TRUE
  )
  new_object(fields, blueprint_fields)
}

outcome_label <- function(blueprint) names(blueprint$sets$outcome$expressions)

outcome_measure <- function(blueprint) {
  outcome <- blueprint$sets$outcome
  outcome$measures[[names(outcome$expressions)]]
}

# The sets that only rows with an outcome need.
labelled_sets <- c("outcome", "clusters")

is_plain_number <- function(x) {
  is.null(dim(x)) && !is_categorical(x) && !is.logical(x)
}

# An empty factor with the levels that occur, and the user's own contrasts.
factor_prototype <- function(x) {
  if (is.character(x)) {
    return(factor(character(), sort(unique(x))))
  }
  used <- tabulate(x, nlevels(x)) > 0
  structure(
    integer(),
    levels = levels(x)[used],
    class = c(if (is.ordered(x)) "ordered", "factor"),
    contrasts = if (all(used)) attr(x, "contrasts")
  )
}

# The terms that took something from the rows they were frozen on. poly() and
# scale() only change the basis, which an unpenalised fit does not notice.
learned_terms <- function(blueprint, basis_free) {
  learned <- lapply(blueprint$sets, `[[`, "learned")
  if (basis_free && blueprint$intercept &&
        all(attr(blueprint$terms, "order") == 1)) {
    learned$predictors <- grep(
      "^(stats::)?(poly|scale)\\(", learned$predictors,
      value = TRUE, invert = TRUE
    )
  }
  unlist(learned, use.names = FALSE)
}
