# Guards on the values in a table: slips that are easy to make and hard to see.

# The complete rows of a table, the first time that any part of it is read.
whole_table <- function(batch) {
  if (!is.null(batch$table)) batch$whole$data %||% batch$data
}

# An outcome that breaks a given resolution is refused, like one outside the
# support. One that breaks what was inferred shows that to be wrong.
guard_lattice <- function(fit, rows, batch) {
  lattice <- fit$lattice
  y <- seen_outcomes(rows)
  off <- if (!is.null(lattice)) which(on_lattice(lattice, y) != y)
  if (length(off) == 0) {
    return(NULL)
  }
  refused <- if (!lattice$inferred) which(is_off_step(lattice, y))
  where <- function(at) {
    sprintf(
      "%s in %s of `%s`", format(y[at[1]], digits = 15),
      name_rows(rows$id[at[1]]), batch$arg
    )
  }
  if (length(refused) > 0 && batch$role != "scored") {
    fail(
      "data", "The outcome is %s, which is not %s.", where(refused),
      describe_step(lattice),
      i = "Change `resolution`, or correct the value."
    )
  }
  caution(
    "validity", "The outcome is %s, a value that the fit rules out.",
    where(off),
    i = if (batch$role == "scored") {
      "Its intervals are likely to miss such values. Add the rows with
      `update()`, or fit again with another `resolution` or `support`."
    } else {
      "From that row on, the fit no longer rules out such values."
    }
  )
}

# Rows that are copies of others, as after a join. Rows can be equal by chance
# only if their most varied column often repeats among rows that differ.
guard_copies <- function(fit, rows, batch) {
  table <- whole_table(batch)
  size <- NROW(table)
  y <- batch$whole$outcome %||% rows$outcome
  probe <- unique(y[evenly_spaced(length(y), 200)])
  if (size < 20 || sum(y %in% probe) == length(probe)) {
    return(NULL)
  }
  used <- names(table) %in% c(
    names(rows$data), fit$blueprint$sets$outcome$columns
  )
  columns <- telling_columns(list(data = table[used]))
  columns <- columns[lengths(columns) == size]
  group <- vec_group_id(cpp_row_keys(columns, size))
  counts <- tabulate(group)
  copied <- sum(counts > 1)
  if (copied < max(10, length(counts) / 20)) {
    return(NULL)
  }
  first <- !duplicated(group)
  distinct <- vapply(columns, function(x) length(unique(x[first])), 1)
  distinct <- c(sort(distinct, decreasing = TRUE), 0, 0)
  # With few columns, all of them coarse, one may just follow from the others.
  is_fine <- function(x) {
    gaps <- if (is.double(x)) diff(sort(unique(x)))
    length(gaps) > 0 && min(gaps) < mean(gaps) / 5
  }
  varied <- distinct[2] >= 20 &&
    (length(columns) > 3 || any(vapply(columns, is_fine, NA)))
  ties <- length(counts) - distinct[1]
  all_alike <- min(counts) > 1 && all(counts %% min(counts) == 0) &&
    distinct[1] >= 20 && distinct[2] > 0
  if (all_alike || varied && copied > 2 * ties + 5) {
    caution(
      "validity", "%s of the %s of `%s` are copies of other rows.",
      big_number(size - length(counts)), count_of(size, "row"), batch$arg,
      x = "A copy is easier to predict than a fresh row, so the intervals may
        be too narrow.",
      i = "If they come from a join or a resample, drop them with `unique()`."
    )
    new_note("copies")
  }
}

# A label of a later row is compared with those that the fit knows.
guard_labels <- function(fit, rows, batch) {
  is_first <- batch$role == "training"
  if (!is_first && !"table" %in% fit$reads) {
    return(NULL)
  }
  table <- if (is_first) whole_table(batch) else rows$data
  labelled <- names(Filter(is_categorical, table))
  for (name in intersect(labelled, fit$blueprint$columns)) {
    old <- if (!is_first) levels(fit$blueprint$factors[[name]])
    new <- setdiff(as.character(unique(table[[name]])), c(old, NA))
    # Identifiers can differ in case alone.
    if (length(new) == 0 || length(old) + length(new) > 5000) next
    labels <- c(old, new)
    bare <- bare_labels(labels)
    twin <- match(bare, bare)
    found <- which(twin != seq_along(labels) & seq_along(labels) > length(old))
    if (length(found) > 0) {
      caution(
        "labels", "%s has the label %s, which is much like %s.",
        column_of(name, batch$arg), quoted(labels[found[1]]),
        quoted(labels[twin[found[1]]]),
        x = "They differ only in case, in spaces or in how an accent is stored,
          and count as two levels.",
        i = "If they are one, correct the labels."
      )
    }
  }
}

# A Poisson regression multiplies its mean by the exposure. Here, as in lm(), an
# offset is added to the outcome.
guard_exposure <- function(fit, rows, batch) {
  sets <- fit$blueprint$sets
  logs <- c("log", "log10", "log2", "log1p")
  has_log <- function(expr) any(all.names(expr) %in% logs)
  named <- grepl(
    "^(log|ln)[._A-Z]|^(log|ln)[a-z]+$", names(sets$offsets$expressions)
  )
  logged <- which(vapply(sets$offsets$expressions, has_log, NA) | named)
  y <- rows$outcome
  if (length(logged) > 0 && !has_log(sets$outcome$expressions[[1]]) &&
        all(y >= 0 & y == round(y))) {
    caution(
      "formula", "The offset `%s` is added to the count, as in `lm()`.",
      names(sets$offsets$expressions)[logged[1]],
      x = "It does not multiply the mean, as it would in a Poisson regression.",
      i = "Leave out `offset()`, and give the amount, without its log, as
        `exposure`."
    )
  }
}

# Outcomes far beyond all the rest. A long tail is not wild, so positive
# outcomes must stand apart on the log scale too.
guard_wild <- function(fit, rows, batch) {
  y <- batch$whole$outcome %||% rows$outcome
  if (!isTRUE(fit$infers) || is.null(batch$table) || length(y) < 20) {
    return(NULL)
  }
  apart <- function(y, gap) {
    ends <- tame_range(y)
    pmax(ends[1] - y, y - ends[2]) > gap * diff(ends)
  }
  wild <- apart(y, 1.5)
  if (any(wild) && min(y) >= 0) {
    positive <- y > 0
    wild[positive] <- wild[positive] & apart(log(y[positive]), 0.35)
  }
  if (any(wild)) {
    caution(
      "wild", "The outcome is far from all the others in %s of `%s`: %s.",
      name_rows((batch$whole$id %||% rows$id)[wild]), batch$arg,
      enumerate(format(y[wild], trim = TRUE)),
      i = "Such rows are kept, and sway the fit little. Check them for slips."
    )
  }
}

# A pile far from all other values, such as -99 or 999, may stand for a gap. Any
# number may do so in the outcome. In a predictor, it must look like a code.
guard_codes <- function(fit, rows, batch) {
  table <- whole_table(batch)
  own <- fit$blueprint$sets$outcome$columns
  read <- c(
    own, fit$blueprint$sets$predictors$columns, fit$forecaster[["columns"]]
  )
  columns <- lapply(table[intersect(read, names(table))], plain_column)
  codes <- unlist(Map(columns, names(columns), f = function(x, name) {
    if (is.vector(x, "numeric")) far_pile(x[!is.na(x)], name %in% own)
  }))
  if (length(codes) > 0) {
    name <- names(codes)[1]
    caution(
      "codes", "%s is %s in %s, far from its other values.",
      column_of(name, batch$arg), big_number(codes[[1]]),
      count_of(sum(columns[[name]] %in% codes[[1]]), "row"),
      x = "That looks like a code for a gap, and is taken as a number.",
      x = if (length(codes) > 1) {
        sprintf("There is such a pile in %s too.", ticked(names(codes)[-1]))
      },
      i = "If it is one, set it to `NA`."
    )
  }
}

# haven keeps the labels of a coded column, and leaves it a number.
guard_coded_within <- function(fit, rows, batch) {
  for (name in intersect(names(rows$within), fit$blueprint$late$coded)) {
    if (length(unique(rows$within[[name]])) < 3) next
    caution(
      "labels", "`within` takes the labelled codes of `%s` as numbers.", name,
      x = "Coverage then holds on average along them, and not for each one.",
      i = sprintf("To make each code a group, write `factor(%s)`.", name)
    )
  }
}

# Only a function of text can depend on the locale.
warn_of_locale <- function(fit, locales) {
  padding <- fit$blueprint$padding
  called <- padding[names(padding) %in% called_columns(fit$blueprint)]
  if (!all(vapply(called, is.vector, NA, "numeric"))) {
    caution(
      "validity", "The fit was made in the locale %s, which this R lacks.",
      quoted(locales),
      x = "Its formula may sort text, or name days and months, in another way.",
      i = "Install that locale, or fit again here."
    )
  }
}
