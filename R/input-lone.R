# Outcomes that alone break a pattern: a step, or a limit with a pile at it.
#
# Among the N rows, say that just one breaks a pattern. When it is the new row,
# the fit infers the pattern, and may miss it at any level. So it is counted as
# the most extreme row. When it is among the fit's rows, it takes up one of the
# misses that the level allows, and the bounds move out by its share. When the
# level allows no miss, the bound is infinite, and is left so.
#
# A pattern is a lattice with one part. A fit keeps those that are `broken`.

# The patterns that one unit breaks, and that would have been inferred with some
# other outcome in its place. The arguments are those of outcome_lattice().
broken_patterns <- function(resolution, y, support, units) {
  if (length(y) < least_pile || all(y == y[1])) {
    return(NULL)
  }
  signs <- c(1, -1)[is.infinite(support)]
  patterns <- c(
    lapply(signs, broken_limit, y, units),
    if (is.null(resolution)) broken_steps(y, units)
  )
  with_patterns(NULL, patterns)
}

with_patterns <- function(patterns, more) {
  all <- unique(Filter(Negate(is.null), c(patterns, more)))
  if (length(all) > 0) all
}

# `sign` is 1 for the lower limit, and -1 for the upper. One unit may lie beyond
# the pile, or within its margin.
broken_limit <- function(sign, y, units) {
  z <- sign * y
  is_pile <- function(at) length(unique(units[z == at])) >= pile_size(units) - 1
  pattern <- function(limit, margin = 0) {
    new_lattice(limits = sort(sign * c(limit, Inf)), margin = margin)
  }
  after <- function(among) {
    first <- units[among][which.min(z[among])]
    min(z[among & units != first], Inf)
  }
  least <- min(z)
  second <- after(rep(TRUE, length(z)))
  if (second > least) {
    return(if (is_pile(second)) pattern(second))
  }
  margin <- min(after(z > least) - least, diff(range(z))) / margin_ratio
  if (is_pile(least) && any(z > least & z < least + margin)) {
    pattern(least, margin)
  }
}

broken_steps <- function(y, units) {
  if (length(y) < 10) {
    return(NULL)
  }
  without <- steps_without_one(y, units)
  patterns <- Map(without$unit, without$step, f = function(unit, step) {
    others <- y[units != unit]
    pattern <- new_lattice(step, others)
    broken <- any(is_off_step(pattern, y))
    if (broken && is_telling_step(step, others, 0)) pattern
  })
  whole <- if (!is.null(sole_unit(units[!are_whole(y)]))) new_lattice(1)
  c(unname(patterns), list(whole))
}

# The inferred parts of a lattice, each as a pattern.
lattice_parts <- function(lattice) {
  step <- lattice
  step[c("limits", "margin", "piles")] <- list(c(-Inf, Inf), 0, NULL)
  limits <- lapply(which(is.finite(lattice$limits)), function(j) {
    limits <- replace(c(-Inf, Inf), j, lattice$limits[j])
    new_lattice(limits = limits, margin = lattice$margin)
  })
  c(if (lattice$inferred && lattice$times > 0) list(step), limits)
}

row_units <- function(rows) rows$cluster %||% seq_along(rows$outcome)

# The places of the rows that break `pattern`, if they are of one unit.
lone_rows <- function(pattern, rows) {
  at <- which(on_lattice(pattern, rows$outcome) != rows$outcome)
  if (!is.null(sole_unit(row_units(rows)[at]))) at
}

# The fit without whatever it inferred and `rows` break.
with_kept_lattice <- function(fit, rows) {
  kept <- lattice_for(fit$lattice, rows$outcome)
  if (!identical(kept, fit$lattice)) {
    is_lone <- function(part) !is.null(lone_rows(part, rows))
    lone <- Filter(is_lone, lattice_parts(fit$lattice))
    fit$broken <- with_patterns(fit$broken, lone)
    fit$lattice <- kept
  }
  fit
}

lone_fields <- c(
  shares = "number", # of the rows below the lower pile, and above the upper
  piles = "number",  # where those are
  both = "number"    # the share of rows that might be missed on either side
)

# What the lone rows among `members` cost, or NULL. `sets` has a column of
# weights for each other set of the members in which the count must hold.
lone_costs <- function(patterns, rows, members, sets = NULL) {
  side <- integer(row_count(rows))
  piles <- c(-Inf, Inf)
  for (pattern in patterns) {
    at <- intersect(lone_rows(pattern, rows), members)
    y <- rows$outcome[at]
    own <- 3L - 2L * (y < pattern$limits[1]) - (y > pattern$limits[2])
    side[at] <- bitwOr(side[at], own)
    # Should a side have two patterns, the outer pile is safe for both.
    for (j in intersect(own, 1:2)) {
      piles[j] <- range(pattern$limits[j], piles[j], finite = TRUE)[j]
    }
  }
  side <- side[members]
  if (all(side == 0)) {
    return(NULL)
  }
  weights <- rows$weight[members]
  # A new row's own weight is not known here, and is left out of the total.
  totals <- if (is.null(weights)) length(members) + 1 else sum(weights)
  weights <- cbind(weights %||% rep(1, length(members)), sets)
  totals <- pmax(c(totals, colSums(weights)[-1]), 1e-300)
  share <- function(j) max(colSums(weights * (side == j)) / totals)
  fields <- list(shares = c(share(1), share(2)), piles = piles, both = share(3))
  new_object(fields, lone_fields)
}
