# Outcomes that can take only some values: the multiples of a step, or those on
# one side of a limit where they pile up.
#
# Systems are worked out as if any value could occur, and are then rounded and
# held within the limits. That map never decreases and leaves each possible
# outcome where it is, so whatever was covered stays covered.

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
outcome_lattice <- function(resolution, y = NULL, infers = FALSE,
                            support = c(-Inf, Inf)) {
  if (!is.null(resolution) && (!is_number(resolution) || resolution < 0)) {
    reject("resolution", "a positive step, 0 or `NULL`", resolution)
  }
  step <- resolution %||% if (infers) inferred_step(y) else 0
  limits <- if (infers) piled_limits(y) else c(-Inf, Inf)
  limits[is.finite(support)] <- c(-Inf, Inf)[is.finite(support)]
  if (step == 0 && all(is.infinite(limits))) {
    return(NULL)
  }
  nearest <- function(limit) min(abs(y[y != limit] - limit))
  finite <- limits[is.finite(limits)]
  fields <- c(step_form(step, y), list(
    limits = limits, inferred = is.null(resolution),
    margin = if (length(finite) > 0) {
      min(1e-7 * diff(range(y)), vapply(finite, nearest, 1) / 1000)
    } else {
      0
    }
  ))
  new_object(fields, lattice_fields)
}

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
inferred_step <- function(y) {
  values <- sort(unique(y))
  if (length(y) < 10 || length(values) < 2) {
    return(0)
  }
  fits <- function(step) {
    all(nearest_multiple(step_form(step, values), values) == values)
  }
  steps <- signif(min(diff(values)) / 1:10, 6)
  steps <- steps[diff(range(values)) / steps <= 2 * length(y)]
  whole <- max(abs(values)) < 2^40 && all(values == round(values))
  # Few distinct values can all be even by chance.
  if (whole && length(values) < 10) steps <- steps[steps >= 5]
  Find(fits, steps) %||% as.double(whole)
}

# A pile is a twentieth of the outcomes, and five or more.
piled_limits <- function(y) {
  ends <- range(y)
  counts <- c(sum(y == ends[1]), sum(y == ends[2]))
  piled <- counts >= max(5, length(y) / 20) & ends[1] < ends[2]
  ifelse(piled, ends, c(-Inf, Inf))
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

# What the guarantee rests on, because it was inferred.
lattice_condition <- function(lattice) {
  limits <- vapply(lattice$limits, format, "", digits = 15)
  parts <- c(
    if (isTRUE(lattice$inferred)) describe_step(lattice),
    paste(c("at least", "at most"), limits)[is.finite(lattice$limits)]
  )
  if (length(parts) > 0) {
    sprintf(
      "It holds if every outcome is %s, as all are so far.", in_words(parts)
    )
  }
}
