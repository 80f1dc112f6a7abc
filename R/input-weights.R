# What the fits ask of a sampling, and the weights that it gives to rows. The
# defaults serve for exchangeable rows, whose sampling is NULL.

# The formulas or vectors that it reads, named by their set in a blueprint.
sampling_sets <- function(sampling) UseMethod("sampling_sets")

#' @export
sampling_sets.default <- function(sampling) list()

# The field of the rows that it reads, if any.
sampling_reads <- function(sampling) UseMethod("sampling_reads")

#' @export
sampling_reads.default <- function(sampling) NULL

# Its own caveats.
sampling_notes <- function(sampling) UseMethod("sampling_notes")

#' @export
sampling_notes.default <- function(sampling) NULL

# Whether it takes the rows to come in order of time.
sampling_is_timed <- function(sampling) UseMethod("sampling_is_timed")

#' @export
sampling_is_timed.default <- function(sampling) FALSE

# For each row, the unit that is exchangeable with others. NULL if there is no
# such unit, or the rows do not name theirs.
sampling_units <- function(sampling, rows) UseMethod("sampling_units")

#' @export
sampling_units.default <- function(sampling, rows) {
  if (is.null(sampling)) seq_along(rows$id)
}

# The sampling that a fit keeps, given `rows` like those that are to give atoms.
sampling_settle <- function(sampling, blueprint, rows) {
  UseMethod("sampling_settle")
}

#' @export
sampling_settle.default <- function(sampling, blueprint, rows) {
  sets <- sampling_sets(sampling)
  for (name in names(sets)) {
    given <- sets[[name]]
    sampling[[name]] <- if (is.atomic(given)) {
      given[0]
    } else {
      lean_formula(given, names(blueprint$padding))
    }
  }
  sampling
}

# The sampling, once a fit has used `rows`.
sampling_remember <- function(sampling, rows) UseMethod("sampling_remember")

#' @export
sampling_remember.default <- function(sampling, rows) sampling

# Rows that were just read, each with its own weight.
with_own_weights <- function(sampling, rows) UseMethod("with_own_weights")

#' @export
with_own_weights.default <- function(sampling, rows) {
  if (!is.null(sampling)) rows$weight <- rep(1, row_count(rows))
  rows
}

# The same rows, as new ones that are to be predicted.
as_new_rows <- function(sampling, rows) UseMethod("as_new_rows")

#' @export
as_new_rows.default <- function(sampling, rows) rows

# The same rows, as the first to give atoms. `gaps` numbers the incomplete rows
# that lay among them.
as_first_rows <- function(sampling, rows, gaps) UseMethod("as_first_rows")

#' @export
as_first_rows.default <- function(sampling, rows, gaps) rows

# The `sampling`, the fit's `old` rows and the `new` ones, ready to be joined.
# `target` says whether the new ones are drawn like those to be predicted.
sampling_extend <- function(sampling, old, new, target) {
  UseMethod("sampling_extend")
}

#' @export
sampling_extend.default <- function(sampling, old, new, target) {
  list(sampling = sampling, old = old, new = new)
}

# The sampling, once they have been joined as `rows`.
sampling_extended <- function(sampling, rows) UseMethod("sampling_extended")

#' @export
sampling_extended.default <- function(sampling, rows) sampling

# The weight of each of a fit's rows, as an atom.
atom_weights <- function(sampling, rows) UseMethod("atom_weights")

with_atom_weights <- function(sampling, rows) {
  if (is.null(sampling)) {
    return(rows)
  }
  rows$weight <- atom_weights(sampling, rows)
  if (!any(rows$weight[group_members(rows, NULL)] > 0)) {
    fail("data", "Every row has a weight of 0.", i = "Check `sampling`.")
  }
  rows
}

# How many rows of equal weight would tell as much.
effective_count <- function(sampling, rows) UseMethod("effective_count")

#' @export
effective_count.default <- function(sampling, rows) {
  round(effective_rows(rows$weight))
}

effective_rows <- function(weights) {
  weights <- weights / max(weights)
  sum(weights)^2 / sum(weights^2)
}

# Weights on a scale where sums cannot overflow, and each new row's share of
# those of its system. A row with no weight around it stands alone.
relative_weights <- function(old, new, members) {
  if (is.null(new)) {
    return(list(old = numeric(), new = numeric()))
  }
  unit <- max(old[members], 0)
  if (unit == 0) {
    return(list(old = 0 * old, new = 1 + 0 * new, shares = 1 + 0 * new))
  }
  old <- old / unit
  new <- pmin(new / unit, 1e300)
  list(old = old, new = new, shares = new / (new + sum(old[members])))
}
