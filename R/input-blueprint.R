# A blueprint is what the training rows fix about reading any other rows: the
# columns' kinds, the factors' levels and the design's columns.

blueprint_fields <- c(
  formula = "call?",  # absent if the rows come as vectors
  dot = "text?",      # the columns that `.` stands for
  terms = "call?",    # absent for `y ~ .` with only numeric columns
  intercept = "flag",
  root_scale = "flag?", # whether a rate's scale is 1 / sqrt(exposure)
  sets = "list",      # variables: predictors, offsets, outcome, scale and so on
  late = "list?",     # the sets that are read once the forecast is made
  columns = "text",   # those that new rows must have
  factors = "list",   # an empty factor for each categorical predictor
  padding = "list",   # a few training rows, among them one with each level
  plain = "flag",     # whether the design is just the predictors side by side
  contrasts = "any?",
  ranks = "list?",      # all the levels of each ordered factor
  numbered = "list?",   # the sign of each whose levels are numbers
  closed = "list?",     # all the levels of columns that can take no others
  dated = "list?",      # the class of each month, quarter or the like
  literal = "flag?",    # whether it leaves missing codes and bytes alone
  gaps = "flag?",       # whether rows with missing predictors are used
  censored = "flag?",   # whether outcomes may be known only by their limits
  censoring_terms = "call?", # of the formula that the censoring depends on
  empty = "text?",      # with that, the columns that have nothing but gaps
  filling = "list?",    # for the gaps in the design, if one is read
  markable = "number?"  # the columns of the design that may get an indicator
)

# `layout` has the fields that the formula alone decides, and `reads` those of
# the rows that will be needed.
new_blueprint <- function(layout, data, reads, tuning = NULL) {
  blueprint <- layout
  covariates <- setdiff(names(layout$sets), labelled_sets)
  if (!is.null(tuning)) {
    tuning <- complete_rows(layout, tuning, "tuning")$data
    tuning <- conform_columns(tuning, data, "tuning")
  }
  frozen <- c(covariates, intersect("censoring", names(layout$sets)))
  blueprint$sets[frozen] <- lapply(
    layout$sets[frozen], freeze_variables,
    tuning %||% data, if (is.null(tuning)) "data" else "tuning"
  )
  blueprint$sets$outcome <-
    freeze_variables(layout$sets$outcome, data, "data", learns = FALSE)
  lapply(blueprint$sets, check_row_wise, data)
  blueprint$columns <- set_columns(layout$sets[covariates])

  values <- evaluate_variables(blueprint$sets$predictors, data, "data")
  factors <- lapply(Filter(is_categorical, values), factor_prototype)
  blueprint$factors <- factors
  if ("table" %in% reads) {
    # The levels of a call such as ordered(x) would depend on the rows.
    columns <- values[!blueprint$sets$predictors$calls]
    blueprint$ranks <- lapply(Filter(is.ordered, columns), levels)
    blueprint$numbered <- Filter(length, lapply(blueprint$ranks, number_sign))
    blueprint$dated <- Filter(length, lapply(values, period_class))
  }
  if (isTRUE(layout$gaps)) {
    blueprint$empty <- names(
      Filter(function(x) is.logical(x) && all(is.na(x)), data)
    )
  }
  padded <- names(values) %in% names(factors) &
    (needs_known_levels(reads) | blueprint$sets$predictors$calls)
  firsts <- lapply(values[padded], function(x) which(!duplicated(x)))
  # Functions such as ns() need some values that are not missing.
  known <- if (isTRUE(layout$gaps)) {
    lapply(data, function(x) utils::head(which(!row_any(is.na(x))), 2))
  }
  padding <- unique(c(seq_len(min(2, nrow(data))), unlist(c(firsts, known))))
  blueprint$padding <- vec_slice(data, padding)

  coding <- attr(layout$terms, "factors")
  blueprint$plain <- identical(rownames(coding), colnames(coding)) &&
    all(vapply(values, is_plain_number, NA))
  if (!blueprint$plain && is.null(blueprint$terms) &&
        needs_known_levels(reads)) {
    blueprint$terms <- additive_terms(blueprint$sets$predictors$expressions)
  }
  blueprint$contrasts <- getOption("contrasts")
  blueprint$closed <- closed_levels(blueprint)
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

needs_known_levels <- function(reads) {
  !"table" %in% reads || any(c("x", "frame") %in% reads)
}

is_plain_number <- function(x) {
  is.null(dim(x)) && !takes_levels(x)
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
