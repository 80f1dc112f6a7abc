# An exposure is a known amount that the outcome grows in proportion to. Rows
# keep their `outcome` as it is, and their `y` is the rate, which is all that a
# learner sees.

at_exposure <- function(rates, rows) {
  if (is.null(rows[["exposure"]])) rates else rates * rows$exposure
}

per_exposure <- function(values, rows) {
  if (is.null(rows[["exposure"]])) values else values / rows$exposure
}

# The limits that hold for the rate, whatever the exposure.
rate_support <- function(support) {
  c(if (support[1] >= 0) 0 else -Inf, if (support[2] <= 0) 0 else Inf)
}

# Bounds for a rate as bounds for the outcome. A `side` of -1 or 1 rounds them
# down or up.
exposed_bounds <- function(rates, exposure, side, support) {
  outward <- 1 + side * sign(rates) * 2 * .Machine$double.eps
  clamp(rates * exposure * outward, support)
}

check_exposures <- function(values, id) {
  exposure <- values[[1]]
  if (inherits(exposure, c("difftime", "units"))) exposure <- unclass(exposure)
  if (all(is.na(exposure))) exposure <- as.double(exposure)
  if (!is.numeric(exposure) || NCOL(exposure) != 1) {
    reject("exposure", "a positive number for each row", exposure)
  }
  bad <- which(exposure <= 0 | is.infinite(exposure))
  if (length(bad) > 0) {
    fail(
      "data", "The exposure `%s` is %s in %s.", names(values),
      exposure[bad[1]], name_rows(id[bad]),
      i = "An exposure must be positive and finite. Leave out rows with none."
    )
  }
  as.double(exposure)
}

# A rate varies less the longer it is observed, as a mean does with more rows.
# That gives the scale, unless the user gives one.
with_rate_scale <- function(fit, scale) {
  if (is.null(scale) && !is.null(fit$blueprint$sets$exposure)) {
    fit$blueprint$root_scale <- TRUE
  }
  fit
}

describe_exposure <- function(blueprint) {
  label <- names(blueprint$sets$exposure$expressions)
  if (isTRUE(blueprint$root_scale)) {
    label <- paste0(label, "; the spread grows with its root")
  }
  label
}

check_takes_exposure <- function(exposure, outcome, offsets, columns) {
  if (!is.null(exposure) && length(offsets) > 0) {
    fail(
      "unsupported", "`exposure` cannot be used with an offset.",
      i = "Make one of them a predictor."
    )
  }
  shared <- intersect(intersect(all.vars(exposure), all.vars(outcome)), columns)
  if (length(shared) > 0) {
    fail(
      "argument", "The outcome, `%s`, uses the exposure.", deparse1(outcome),
      i = "With `exposure`, the outcome is the whole amount and not the rate.",
      i = "For a model that was fitted to the rate, give `outcome`."
    )
  }
}
