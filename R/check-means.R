# The means of assess(), and their standard errors. A `design` may have the
# rows' `weights`, and the `units` within which rows are not independent.

slice_design <- function(design, at) {
  list(weights = design$weights[at], units = design$units[at])
}

# A row for each method, from the rows `at` and the level numbered `j`.
level_summary <- function(scores, at, j, design) {
  design <- slice_design(design, at)
  table <- list()
  for (name in names(scores[[1]])) {
    values <- lapply(scores, function(x) x[[name]][at, min(j, ncol(x[[name]]))])
    finite <- vapply(values, finite_mean, numeric(2), design)
    table[paste0(name, c("", "_finite", "_se"))] <-
      list(vapply(values, design_mean, 1, design), finite[1, ], finite[2, ])
    if (name %in% c("interval_score", "crps")) {
      table[paste0(name, c("_diff", "_diff_se"))] <- from_best(values, design)
    }
    if (name == "interval_score") {
      table$n <- vapply(values, function(x) sum(!is.na(x)), 1L)
      table$n_unbounded <- vapply(values, function(x) sum(is.infinite(x)), 1L)
    }
  }
  new_frame(lapply(table, unname), length(scores))
}

design_mean <- function(x, design) {
  weights <- design$weights
  if (is.null(weights)) mean(x) else sum(weights * x) / sum(weights)
}

# The mean of the finite values, and its standard error.
finite_mean <- function(x, design) {
  design <- slice_design(design, is.finite(x))
  x <- x[is.finite(x)]
  centre <- if (length(x) > 0) design_mean(x, design) else NA
  errors <- (x - centre) * (design$weights %||% 1)
  if (!is.null(design$units)) {
    errors <- rowsum(errors, vec_group_id(design$units))
  }
  count <- length(errors)
  spread <- if (count > 1) sqrt(sum(errors^2) * count / (count - 1)) else NA
  c(centre, spread / sum(design$weights %||% length(x)))
}

# Each method's mean difference from the best, and its standard error.
from_best <- function(values, design) {
  finite <- lapply(values, is.finite)
  shared <- Reduce(`&`, Filter(any, finite), finite[[1]] | TRUE)
  design <- slice_design(design, shared)
  means <- vapply(values, function(x) design_mean(x[shared], design), 1)
  best <- c(which.min(means), 1)[1]
  found <- vapply(values, function(x) {
    finite_mean((x - values[[best]])[shared], design)
  }, numeric(2))
  list(found[1, ], found[2, ])
}
