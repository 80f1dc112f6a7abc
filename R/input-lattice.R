# Outcomes that can take only some values: the multiples of a step, or those on
# one side of a limit where they pile up.
#
# Systems are worked out as if any value could occur, and are then rounded and
# held within the limits. That map never decreases and leaves each possible
# outcome where it is, so whatever was covered stays covered. What was only
# inferred may be broken by the new row: R/input-lone.R allows for that.

lattice_fields <- c(
  # The k-th multiple is k * times / over, so that 3 tenths are the same number
  # as 0.3. With no step, `times` is 0.
  times = "number", over = "number",
  limits = "number",
  margin = "number", # a value this near a limit is at it
  # A row for each pile at an end of the multiples: its place, that of the next
  # multiple, and the cut between them, which is then not halfway.
  piles = "number?",
  inferred = "flag"  # whether the step was; limits always are
)

# NULL for outcomes that can be anything. With `infers`, the outcomes `y` say
# what the user has not.
new_lattice <- function(step = 0, y = NULL, limits = c(-Inf, Inf), margin = 0,
                        inferred = TRUE) {
  fields <- list(limits = limits, inferred = inferred, margin = margin)
  new_object(c(step_form(step, y), fields), lattice_fields)
}

# NULL for outcomes that can be anything. With `infers`, the outcomes `y` say
# what the user has not. `units` are their clusters, or else their places.
outcome_lattice <- function(resolution, y = NULL, infers = FALSE,
                            support = c(-Inf, Inf), units = seq_along(y)) {
  if (!is.null(resolution) && (!is_number(resolution) || resolution < 0)) {
    reject("resolution", "a positive step, 0 or `NULL`", resolution)
  }
  step <- resolution %||% if (infers) inferred_step(y, units) else 0
  limits <- if (infers) piled_limits(y, units) else c(-Inf, Inf)
  limits[is.finite(support)] <- c(-Inf, Inf)[is.finite(support)]
  if (step == 0 && all(is.infinite(limits))) {
    return(NULL)
  }
  nearest <- function(limit) min(abs(y[y != limit] - limit))
  finite <- limits[is.finite(limits)]
  margin <- if (length(finite) > 0) {
    min(1e-7 * diff(range(y)), vapply(finite, nearest, 1) / margin_ratio)
  }
  new_lattice(step, y, limits, margin %||% 0, is.null(resolution))
}

# The outcome that is next to a limit is at least this many margins from it.
margin_ratio <- 1000

lattice_step_of <- function(lattice) {
  if (is.null(lattice)) 0 else lattice$times / lattice$over
}

# Adding 0 turns a negative zero into a plain one.
nearest_multiple <- function(form, x) {
  floor(x * form$over / form$times + 0.5) * form$times / form$over + 0
}

# Of the two ways to write the multiples, the one that gives more of `y`.
step_form <- function(step, y) {
  product <- list(times = as.double(step), over = 1)
  if (step == 0 || step >= 1) {
    return(product)
  }
  times <- which(abs(1:100 / step - round(1:100 / step)) < 1e-13 / step)[1]
  ratio <- list(times = as.double(times), over = round(times / step))
  matches <- function(form) sum(nearest_multiple(form, y) == y)
  if (is.na(times) || matches(product) > matches(ratio)) product else ratio
}

# The largest step of which all the outcomes are multiples, or 0. A fine step
# changes little, so it is taken only for whole numbers.
are_whole <- function(y) abs(y) < 2^40 & y == round(y)

# The steps to try: the least gap between the `values`, and its first parts.
trial_steps <- function(values) signif(min(diff(values)) / 1:10, 6)

# The largest step of which all the outcomes are multiples, or 0. A fine step
# would change little, and is not looked for.
coarsest_step <- function(y) {
  values <- sort(unique(y))
  if (length(values) < 2) {
    return(0)
  }
  steps <- trial_steps(values)
  steps <- steps[diff(range(values)) / steps <= 2 * length(y)]
  fits <- function(step) !any(is_off_step(new_lattice(step, values), values))
  Find(fits, steps) %||% 0
}

# Whether so many outcomes would not share a step by chance. `spare` asks that
# this stays so without any one of them.
is_telling_step <- function(step, y, spare) {
  counts <- tabulate(match(y, y))
  # Few distinct values can all be even.
  few <- all(are_whole(y)) && sum(counts > 0) < 9 + spare
  step > 0 && length(y) >= 9 + spare && (!few || step >= 5) &&
    length(y) - max(counts) >= least_pile - 1 + spare
}

# For each unit that might decide the coarsest step, the `step` of the others.
steps_without_one <- function(y, units) {
  values <- sort(unique(y))
  closest <- values[which.min(diff(values)) + 0:1]
  alone <- lapply(trial_steps(values), function(step) {
    sole_unit(units[is_off_step(new_lattice(step, values), y)])
  })
  suspects <- unique(c(units[match(closest, y)], unlist(alone)))
  steps <- vapply(suspects, function(unit) coarsest_step(y[units != unit]), 1)
  list(unit = suspects, step = steps)
}

sole_unit <- function(units) {
  if (length(units) > 0 && all(units == units[1])) units[1]
}

# The coarsest step if no one unit decides it, or else 1 for whole numbers.
inferred_step <- function(y, units = seq_along(y)) {
  if (length(y) < 10 || all(y == y[1])) {
    return(0)
  }
  step <- coarsest_step(y)
  firm <- step > 0 && is_telling_step(step, y, 1) &&
    all(steps_without_one(y, units)$step == step)
  if (firm) step else as.double(all(are_whole(y)))
}

# A pile is a twentieth of the units, and at least this many.
least_pile <- 5

pile_size <- function(units) max(least_pile, length(unique(units)) / 20)

piled_limits <- function(y, units = seq_along(y)) {
  ends <- range(y)
  counts <- vapply(ends, function(end) length(unique(units[y == end])), 1)
  ifelse(counts >= pile_size(units) & ends[1] < ends[2], ends, c(-Inf, Inf))
}

# The possible outcome that is nearest to each of `x`.
on_lattice <- function(lattice, x) {
  limits <- lattice$limits
  if (lattice$times > 0) {
    for (k in seq_len(NROW(lattice$piles))) {
      ends <- sort(lattice$piles[k, 1:2])
      between <- which(x > ends[1] & x < ends[2])
      x[between] <- ends[1 + (x[between] > lattice$piles[k, 3])]
    }
    x <- nearest_multiple(lattice, x)
  }
  if (limits[1] > -Inf) x[x < limits[1] + lattice$margin] <- limits[1]
  if (limits[2] < Inf) x[x > limits[2] - lattice$margin] <- limits[2]
  x
}

# Values that miss a multiple by rounding error alone are put on it.
snapped <- function(lattice, x) {
  if (lattice_step_of(lattice) == 0) {
    return(x)
  }
  nearest <- nearest_multiple(lattice, x)
  close <- which(
    abs(nearest - x) <= 1e-12 * abs(x) + 1e-12 * lattice_step_of(lattice)
  )
  replace(x, close, nearest[close])
}

is_off_step <- function(lattice, y) {
  if (lattice_step_of(lattice) > 0) nearest_multiple(lattice, y) != y else FALSE
}

# The lattice without whatever was inferred and the outcomes `y` break.
lattice_for <- function(lattice, y) {
  y <- if (!is.null(lattice)) y[!is.na(y)]
  if (is.null(lattice) || all(on_lattice(lattice, y) == y)) {
    return(lattice)
  }
  if (lattice$inferred && any(is_off_step(lattice, y))) lattice$times <- 0
  inside <- c(1, -1) * (rbind(y, y) - lattice$limits)
  broken <- rowSums(inside != 0 & inside < lattice$margin) > 0
  lattice$limits[broken] <- c(-Inf, Inf)[broken]
  if (lattice$times > 0 || any(is.finite(lattice$limits))) lattice
}

# The lattice whose limits are also those of the possible outcomes in `support`.
within_support <- function(lattice, support) {
  if (lattice$times > 0) {
    ends <- nearest_multiple(lattice, support)
    outside <- c(ends[1] < support[1], ends[2] > support[2])
    ends <- nearest_multiple(
      lattice, ends + c(1, -1) * outside * lattice_step_of(lattice)
    )
    lattice$limits[is.finite(support)] <- ends[is.finite(support)]
  }
  lattice
}

describe_step <- function(lattice) {
  step <- lattice_step_of(lattice)
  if (step == 1) {
    "a whole number"
  } else if (step > 0) {
    paste("a multiple of", format(step))
  }
}

# Whether a new outcome could break some part of the lattice.
is_inferred <- function(lattice) {
  !is.null(lattice) &&
    (lattice$inferred && lattice$times > 0 || any(is.finite(lattice$limits)))
}

# For a fit that allows for no lone row, the lattice is a `condition` of the
# guarantee.
describe_inferred <- function(lattice, condition) {
  if (!is_inferred(lattice)) {
    return(NULL)
  }
  limits <- vapply(lattice$limits, format, "", digits = 15)
  parts <- c(
    if (lattice$inferred) describe_step(lattice),
    paste(c("at least", "at most"), limits)[is.finite(lattice$limits)]
  )
  text <- if (condition) {
    "It holds if every outcome is %s, as all are so far."
  } else {
    "Every outcome so far is %s, and so is every finite bound."
  }
  sprintf(text, in_words(parts))
}
