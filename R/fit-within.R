#' Coverage within groups that overlap
#'
#' A 90% interval that covers 90% of all rows can cover far fewer of some group.
#' With `within = ~ sex + region + age`, in [split_rdps()] or [conformalize()],
#' the coverage holds within each sex, within each region, and along age. Unlike
#' `groups`, that does not need enough rows in every combination of them.
#'
#' @section What is promised:
#' If the rows are exchangeable, a new row that is drawn from any one level of a
#' factor in the formula is covered with at least the stated probability. A term
#' such as `sex:region` promises that for each combination.
#'
#' For a number such as `age` the promise is weaker. Coverage holds when rows
#' are weighted by a straight line in age that is never negative. That evens
#' out a steady trend, and nothing more. If the spread jumps at 75, those over
#' 75 may be covered only half the time. For coverage at each age, give bands,
#' as in `cut(age, c(0, 30, 50, 75, Inf))`. The formula may use `.pred`, the
#' row's forecast.
#'
#' Nothing is promised for groups that the formula leaves out, for combinations
#' that it does not name, or for a single row.
#'
#' @section Rows needed:
#' Each group needs as many calibration rows as a fit does: 19 for a 90%
#' interval, and more where small groups overlap. With fewer, with a new level,
#' or with a combination that the calibration rows rule out, the bounds are
#' infinite, and a warning says why. A row with `NA` in a term has a missing
#' system.
#'
#' @section The method:
#' The calibration scores are regressed on the terms by quantile regression,
#' with the new row among them (Gibbs, Cherian and Candès, 2023). Each bound is
#' found exactly.
#'
#' `predict(type = "interval")` finds just the bounds that it needs, at any
#' level. A whole system has the bounds at every multiple of 0.005, and at
#' 0.0005, 0.001 and 0.0025 from either end. Between those it takes the safer
#' one, and where two bounds cross it widens one. So an interval that is read
#' from a system is never shorter than the direct one, and can be a little
#' longer. The crisp distribution is the quantile regression of the calibration
#' rows alone.
#'
#' `within` works with `scale`, `transform`, `quantiles`, `groups`, `support`,
#' `resolution` and [update()][update.rdps_fit]. It has no guarantee with
#' `sampling`, with `confidence` or with censored outcomes, which are refused.
#'
#' @references Gibbs, I., Cherian, J. J. and Candès, E. J. (2023). Conformal
#'   prediction with conditional guarantees. arXiv:2305.12616.
#' @seealso [check_validity()] counts within each group.
#' @examples
#' set.seed(1)
#' fit <- split_rdps(stations ~ mag, quakes, within = ~ I(depth > 300) + mag)
#' fit
#' new <- data.frame(mag = c(4.2, 5.5), depth = 100)
#' predict(fit, new, type = "interval", level = 0.9)
#' @name within_groups
NULL

# The probabilities at which a whole system has bounds.
within_probs <- c(1, 2, 5, 1:199 * 10, 1995, 1998, 1999) / 2000

within_calibration <- function(terms) {
  fields <- list(stores = list(), terms = terms)
  new_object(fields, c(stores = "list", terms = "call"), "rdps_within")
}

# What is kept for each of `groups`, or for all the rows.
regression_fields <- c(
  factors = "list", basis = "list", # which take a row to its coordinates
  x = "number", scores = "number",  # of the calibration rows
  fits = "number",                  # the coefficients at each of `within_probs`
  slack = "number",                 # the rounding error of a typical bound
  reach = "number",                 # the greatest length of a row of `x`
  ceiling = "number?",              # at which wild scores were capped, if any
  counts = "list",                  # of the rows in each group
  digest = "text"
)

within_matrix <- function(terms, values, size) {
  layout <- list(
    plain = length(values) == 0, terms = terms,
    contrasts = rep("contr.treatment", 2)
  )
  design_matrix(layout, values, size)
}

# The solver rounds in proportion to the largest score, so a few wild ones are
# capped. A bound that reaches the cap is then infinite. NULL if none is wild.
score_ceiling <- function(scores) {
  sizes <- abs(scores[scores != 0])
  ceiling <- 10^ceiling(log10(quantile(sizes, 0.75, names = FALSE)) + 4.5)
  wild <- sum(sizes > ceiling)
  if (wild > 0 && wild <= max(3, length(scores) / 100)) ceiling
}

solved_bounds <- function(regression, levels, points) {
  found <- in_core(
    cpp_within_bounds(regression, levels, points, default_threads())
  )
  cap <- (regression$ceiling %||% Inf) * (1 - 1e-6)
  found$lower[found$lower <= -cap] <- -Inf
  found$upper[found$upper >= cap] <- Inf
  found
}

within_regression <- function(terms, values, scores, noise) {
  size <- length(scores)
  ceiling <- score_ceiling(scores)
  if (!is.null(ceiling)) scores <- clamp(scores, c(-ceiling, ceiling))
  factors <- lapply(Filter(is_categorical, values), factor_prototype)
  factors <- lapply(factors, function(x) empty_factor(levels(x)))
  x <- within_matrix(terms, code_predictors(values, factors, size)$values, size)
  basis <- linear_basis(x, TRUE)
  design <- list(x = basis_points(basis, x)$x, scores = scores)
  fields <- list(
    factors = factors, basis = basis, ceiling = ceiling,
    fits = in_core(
      cpp_quantile_process(design, within_probs, default_threads())
    ),
    slack = 4 * noise + 100 * fit_tolerance() * max(abs(scores)),
    reach = sqrt(max(rowSums(design$x^2))),
    counts = lapply(within_labels(terms, values), function(x) c(table(x))),
    digest = rlang::hash(design)
  )
  new_object(c(design, fields), regression_fields)
}

# The variables of each term.
term_values <- function(terms, values) {
  uses <- attr(terms, "factors") > 0
  lapply(seq_along(attr(terms, "order")), function(j) values[uses[, j]])
}

# Whether the variables of a term make groups.
is_grouping <- function(term) {
  all(vapply(term, takes_levels, NA))
}

# For each term that makes groups, the name of each row's group.
within_labels <- function(terms, values) {
  lapply(Filter(is_grouping, term_values(terms, values)), row_labels)
}

describe_within <- function(terms, values) {
  labels <- attr(terms, "term.labels")
  grouping <- vapply(term_values(terms, values), is_grouping, NA)
  words <- function(x) in_words(sprintf("`%s`", gsub("`", "", x)))
  promises <- c(
    "over all rows",
    if (any(grouping)) paste("within each level of", words(labels[grouping])),
    if (!all(grouping)) paste("on average along", words(labels[!grouping]))
  )
  paste0("Coverage holds ", paste(promises, collapse = ", and "), ".")
}

#' @export
calibration_grow.rdps_within <- function(calibration, scored, added) {
  calibration$stores <- lapply(rows_by_group(scored), function(at) {
    within_regression(
      calibration$terms, vec_slice(scored$within, at), scored$score[at],
      max(tame_noise(scored, at))
    )
  })
  calibration
}

# The distinct `points` of some new rows, which of them each row has as its
# `column`, and what is `unseen` in each row.
within_points <- function(terms, regression, values) {
  size <- nrow(values)
  coded <- code_predictors(values, regression$factors, size)
  x <- within_matrix(terms, coded$values, size)
  x[is.na(x)] <- 0
  column <- vec_group_id(new_frame(list(x, integer(size)), size))
  first <- !duplicated(column)
  points <- basis_points(regression$basis, x[first, , drop = FALSE])
  unseen <- coded$unseen
  unseen[points$outside[column] > 0 & is.na(unseen)] <- one_line(
    "such a combination of the terms of `within`, which are constant or
    collinear in the calibration rows"
  )
  lengths <- sqrt(rowSums(points$x^2))
  list(
    points = points$x, column = as.vector(column), unseen = unseen,
    slack = regression$slack * pmax(lengths / regression$reach, 1)
  )
}

# Levels for the C++ core, each with the kept fit that is nearest to it.
within_levels <- function(regression, taus = within_probs, sides = 0 * taus) {
  nearest <- vapply(taus, function(p) which.min(abs(within_probs - p)), 1L)
  near <- regression$fits[, nearest, drop = FALSE]
  list(taus = taus, sides = sides, near = near)
}

within_bounds <- function(regression, points, ...) {
  solved_bounds(regression, within_levels(regression, ...), points)
}

#' @export
calibration_systems.rdps_within <- function(calibration, fields, rows, group,
                                            request) {
  regression <- group_store(calibration, group)
  if (inherits(regression, "rdps_store")) {
    return(list(fields = fields, store = regression))
  }
  new <- within_points(calibration$terms, regression, rows$within)
  fields$index <- seq_along(new$column)
  result <- list(fields = fields, unseen = new$unseen)
  about <- list(
    size = length(regression$scores) + 1L,
    causes = smallest_groups(calibration$terms, regression, rows$within)
  )
  if (!identical(request$type, "interval")) {
    steps <- within_steps(regression, new)
    store <- do.call(new_store, c("within", about, steps))
    return(c(result, list(store = store)))
  }
  scores <- within_ends(regression, new$points, request)
  result$ends <- list(
    scores = scores[new$column, , drop = FALSE], slack = new$slack[new$column]
  )
  store <- do.call(new_store, c("answers", about, list(values = scores)))
  c(result, list(store = store))
}

# A row for each point, with the lower end at each level and then the upper.
within_ends <- function(regression, points, request) {
  tail <- interval_tail(request)
  if (is_symmetric(request)) {
    regression$scores <- abs(regression$scores)
    taus <- 1 - tail
    near <- vapply(taus, function(tau) {
      in_core(cpp_quantile_process(regression, tau, 1L))
    }, regression$fits[, 1])
    levels <- list(
      taus = taus, sides = 1 + 0 * taus,
      near = matrix(near, ncol = length(taus))
    )
    radii <- t(pmax(solved_bounds(regression, levels, points)$upper, 0))
    return(cbind(-radii, radii))
  }
  sides <- rep(c(-1, 1), each = length(tail))
  asked <- request$side != ifelse(sides < 0, "upper", "lower")
  found <- within_bounds(
    regression, points, c(tail, 1 - tail)[asked], sides[asked]
  )
  ends <- matrix(sides * Inf, length(sides), nrow(points))
  found$upper[sides[asked] < 0, ] <- found$lower[sides[asked] < 0, ]
  ends[asked, ] <- found$upper
  t(ends)
}

# The fields of a store of whole systems. A bound must not fall as its
# probability grows, and only widening it keeps the guarantee.
within_steps <- function(regression, new) {
  count <- length(within_probs)
  check_footprint(4 * count * as.double(nrow(new$points)), nrow(new$points))
  found <- within_bounds(regression, new$points)
  upper <- apply(found$upper, 2, cummax)
  lower <- apply(found$lower[count:1, , drop = FALSE], 2, cummin)
  # Term by term, so that a row's numbers do not depend on the other rows.
  crisp <- t(apply(regression$fits, 2, combine_columns, x = new$points))
  crisp <- matrix(crisp, count)
  list(
    probs = c(within_probs, 1), column = new$column,
    lower = rbind(-Inf, lower[count:1, , drop = FALSE]),
    upper = rbind(upper, Inf),
    crisp = matrix(crisp[order(col(crisp), crisp)], count),
    chances = c((within_probs[-1] + within_probs[-count]) / 2, 1),
    slack = new$slack, digest = regression$digest,
    keys = cpp_row_keys(lapply(asplit(new$points, 2), c), nrow(new$points))
  )
}

# For each row, words for the smallest of its groups.
smallest_groups <- function(terms, regression, values) {
  labels <- within_labels(terms, values)
  words <- rep("", nrow(values))
  least <- rep(Inf, nrow(values))
  for (j in seq_along(labels)) {
    counts <- regression$counts[[j]]
    at <- match(labels[[j]], names(counts))
    smaller <- which(counts[at] < least)
    least[smaller] <- counts[at][smaller]
    words[smaller] <- sprintf("%s has %d", names(counts), counts)[at][smaller]
  }
  factor(words)
}

#' @export
calibration_ranges.rdps_within <- function(calibration, scored) {
  ranges <- matrix(0, row_count(scored), 2)
  members <- rows_by_group(scored)
  for (j in seq_along(members)) {
    regression <- group_store(calibration, names(members)[j])
    misses <- in_core(cpp_within_misses(
      regression, within_levels(regression), regression$slack, default_threads()
    ))
    ranges[members[[j]], ] <- cbind(
      c(0, within_probs)[misses[, 1] + 1],
      c(1, rev(within_probs))[misses[, 2] + 1]
    )
  }
  ranges
}

# A column of weights for each set of rows in which the count must hold: each
# group, and each number's two ends.
within_weights <- function(terms, values) {
  groups <- lapply(within_labels(terms, values), function(labels) {
    names <- sort(unique(labels))
    `colnames<-`(outer(labels, names, "==") + 0, names)
  })
  ends <- lapply(term_values(terms, values), function(term) {
    x <- term[[1]]
    if (length(term) == 1 && !is_grouping(term) && NCOL(x) == 1) {
      x <- as.double(unclass(x))
      both <- cbind(max(x) - x, x - min(x))
      colnames(both) <- paste(c("toward low", "toward high"), names(term))
      if (max(x) > min(x)) both / max(both)
    }
  })
  do.call(cbind, c(groups, ends))
}
