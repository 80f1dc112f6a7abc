# Bayesian additive trees from dbarts, whose predictions are draws.

#' @export
adapter_describe.bart <- function(model, data, env) {
  if (is.null(model[["fit"]])) {
    fail(
      "argument", "The model did not keep its trees, so it cannot predict.",
      i = "Fit it with `keepTrees = TRUE`, or `keeptrees = TRUE` in `bart()`."
    )
  }
  x <- model$fit$data@x
  terms <- attr(x, "term.labels")
  lost <- if (any(model$fit$data@offset != 0)) {
    list(unrecorded = "offset", had_offset = TRUE)
  }
  if (is.null(terms)) {
    return(c(describe_matrix(colnames(x), data, packages = "dbarts"), lost))
  }
  formula <- or_null(call_argument(model, "formula", 1, env))
  columns <- unique(unlist(lapply(terms, term_columns, data)))
  # It makes an indicator for each level by position, and keeps their counts.
  counts <- Filter(is.integer, attr(x, "drop"))
  factors <- Filter(is_categorical, data[intersect(names(counts), columns)])
  levels <- Map(
    bart_levels, names(factors), factors, counts[names(factors)],
    bart_indicators(x)[names(factors)]
  )
  about <- new_description(
    outcome = if (rlang::is_formula(formula, lhs = TRUE)) formula[[2]],
    env = if (rlang::is_formula(formula)) environment(formula),
    columns = columns, codes = lapply(levels, empty_factor),
    levels = Map(`[`, levels, lapply(counts[names(levels)], `>`, 0)),
    packages = "dbarts"
  )
  c(about, lost)
}

# For each term of the matrix `x`, the levels that have an indicator. The names
# alone would not tell a column `soil.ph` from a level of `soil`.
bart_indicators <- function(x) {
  dropped <- attr(x, "drop")
  widths <- vapply(dropped, function(own) {
    if (!is.integer(own)) {
      return(sum(!own))
    }
    used <- sum(own > 0)
    if (used > 2) used else used - 1L
  }, 1L)
  terms <- rep(names(dropped), widths)[seq_len(ncol(x))]
  split(substring(colnames(x), nchar(terms) + 2), terms)
}

# The levels of a factor in training, from those that have an indicator, `own`.
# Of two levels only the second has one, and a level with no rows has none.
bart_levels <- function(name, x, counts, own) {
  seen <- levels(as.factor(x))
  if (sum(counts > 0) == 2) own <- c(setdiff(seen, own)[1], own)
  levels <- paste(".unused", seq_along(counts))
  levels[counts > 0] <- as.character(own)[seq_len(sum(counts > 0))]
  ifelse(is.na(levels), paste(".unknown", seq_along(counts)), levels)
}

# A column of draws of the mean for each row.
bart_draws <- function(model, data) {
  x <- model$fit$data@x
  if (is.null(attr(x, "term.labels"))) data <- model_matrix(colnames(x), data)
  draws <- predict(model, data, n.threads = default_threads())
  # A sampler that was read from a file forgets its trees once it has used them,
  # and could not be saved again.
  if (is.null(model$fit$state)) model$fit$storeState()
  matrix(draws, ncol = nrow(data))
}

#' @export
adapter_predict.bart <- function(model, data) colMeans(bart_draws(model, data))

# The noise is added at fixed normal scores, so that a row's draws do not depend
# on the rows that come with it.
#' @export
adapter_quantiles.bart <- function(model, data, quantiles) {
  draws <- bart_draws(model, data)
  noise <- stats::qnorm(stats::ppoints(nrow(draws)))[sample.int(nrow(draws))]
  draws <- draws + noise * sqrt(mean((model$sigma %||% 0)^2))
  if (!is.numeric(quantiles)) {
    return(t(draws))
  }
  t(apply(draws, 2, quantile, quantiles, names = FALSE))
}

#' @export
adapter_memory.bart <- function(model) {
  fitted <- model$yhat.train.mean
  new_memory(model[["y"]], fitted, faithful = !is.null(fitted))
}
